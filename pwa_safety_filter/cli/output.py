"""Lets a command finish, and write its files, after the reader of its output has gone."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO


class _Tolerant:
    def __init__(self, stream: TextIO):
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            # What is still buffered then goes nowhere, and not to an error at exit.
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)


@contextmanager
def closed_pipes_ignored() -> Iterator[None]:
    """Drop what is printed into a pipe that is closed, as `head` closes it."""
    out: Any = _Tolerant(sys.stdout)
    err: Any = _Tolerant(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        yield
