"""Benchmarks of the filter among people."""
