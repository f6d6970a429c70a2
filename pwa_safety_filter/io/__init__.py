"""Reads users' text files, in whatever encoding and dialect they were saved."""
