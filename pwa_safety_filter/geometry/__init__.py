"""Poses, transforms, polygons and the robot's footprint, in metres and radians."""
