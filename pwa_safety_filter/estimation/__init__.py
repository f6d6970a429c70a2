"""What the filter remembers of the robot: commands, velocity, and checks of the model."""
