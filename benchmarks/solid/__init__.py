"""The walking Go2 among solids, with MuJoCo's own contacts and rays."""
