"""The walking Go2 among solids: MuJoCo's model of a scene, its contacts, and sensors in it."""
