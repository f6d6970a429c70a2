"""The planar robot: its body, lag and noise, and the filter built from parameters."""
