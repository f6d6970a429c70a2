"""Outlines and plots of what the filter sees. The filter imports nothing from here."""
