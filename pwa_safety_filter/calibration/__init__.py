"""Fits the filter's model to a log, and says how far the log supports it."""
