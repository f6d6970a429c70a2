"""Simulated robots, planners and worlds. Nothing here is needed to run the filter."""
