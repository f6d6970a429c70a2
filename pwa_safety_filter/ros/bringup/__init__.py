"""Starts the installed nav2_bringup with this package's collision monitor in place of its own."""
