"""Gathers the errors of a configuration, so that its user sees all of them at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from pwa_safety_filter.errors import ConfigurationError

_MOST_SHOWN = 20


class SeveralErrors(ConfigurationError):
    """More than one thing is wrong. `errors` has a message for each."""

    def __init__(self, errors: Sequence[str]):
        shown = (f"({number}) {text}" for number, text in enumerate(errors[:_MOST_SHOWN], 1))
        super().__init__(f"there are {len(errors)} errors: {'. '.join(shown)}")
        self.errors = tuple(errors)


class Problems:
    """The errors so far, and the names of the parameters that they are about."""

    def __init__(self) -> None:
        self._errors: list[str] = []
        self._names: list[str] = []

    def add(self, name: str, text: str) -> None:
        """Note an error."""
        self._names.append(name)
        if text not in self._errors:
            self._errors.append(text)

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Note a ConfigurationError of the block, and go on after it."""
        try:
            yield
        except ConfigurationError as error:
            for text in error.errors if isinstance(error, SeveralErrors) else [str(error)]:
                self.add(name, text)

    def concern(self, *prefixes: str) -> bool:
        """Tell whether a name with one of these beginnings is wrong.

        A check that needs its value is then left out, or it would report a mere consequence.
        """
        return any(name.startswith(prefixes) for name in self._names)

    def raise_any(self) -> None:
        """Raise all that was noted as one ConfigurationError."""
        if len(self._errors) > 1:
            raise SeveralErrors(self._errors)
        if self._errors:
            raise ConfigurationError(self._errors[0])
