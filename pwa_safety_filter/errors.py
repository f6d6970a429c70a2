"""The exceptions that this package raises. Each message is one line: value, rule, remedy."""

from __future__ import annotations


class SafetyFilterError(Exception):
    """Root of every error raised on purpose."""


class ConfigurationError(SafetyFilterError, ValueError):
    """A parameter, or a file that one names, cannot be used."""


class TooFewSamplesError(ConfigurationError):
    """The noise samples cannot certify the risk that was asked for."""


class InputError(SafetyFilterError, ValueError):
    """A pose, command, message or log cannot be used."""


def require(name: str, value: object, valid: bool, rule: str) -> None:
    """Raise ConfigurationError for an argument that breaks its rule."""
    if not valid:
        raise ConfigurationError(f"{name} is {value!r}, but must be {rule}; correct it")
