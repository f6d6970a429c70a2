"""Parameters: declared once in `schema`, validated whole, and read as a typed `Config`."""

from pwa_safety_filter.parameters.config import Config, FilterConfig
from pwa_safety_filter.parameters.files import read_parameter_file, read_parameter_files
from pwa_safety_filter.parameters.validation import Settings, filter_config, flatten, validate

__all__ = [
    "Config",
    "FilterConfig",
    "Settings",
    "filter_config",
    "flatten",
    "read_parameter_file",
    "read_parameter_files",
    "validate",
]
