"""Nodes and helpers for simulations. A real robot needs none of them."""
