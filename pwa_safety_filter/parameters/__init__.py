"""Parameters: declared once, validated whole, read from ROS parameter files."""

from pwa_safety_filter.parameters.files import read_parameter_file, read_parameter_files
from pwa_safety_filter.parameters.validation import Settings, flatten, validate

__all__ = ["Settings", "flatten", "read_parameter_file", "read_parameter_files", "validate"]
