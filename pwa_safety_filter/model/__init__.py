"""What the base does with a command: its dynamics, its limits and its noise."""
