"""Obstacles as convex pieces: from polygons, half-spaces and occupancy grids."""
