"""The filter of a real base, which has a footprint, momentum and a delay."""
