"""Avoids people, who move, before the filter of the static obstacles has the last word."""
