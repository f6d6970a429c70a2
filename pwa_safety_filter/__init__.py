"""A probabilistic safety filter for robots among polyhedral obstacles."""
