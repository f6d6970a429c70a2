"""A command's terminal: progress, and output whose reader may have gone."""

from __future__ import annotations

import os
import sys
import threading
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


_EVERY = 0.5  # s; a shorter stage shows nothing


@contextmanager
def stage(doing: str) -> Iterator[None]:
    """Show what is being done and for how long, and wipe that line at the end."""
    from tqdm import tqdm

    done, form = threading.Event(), "{desc} ... {elapsed}"
    with tqdm(desc=doing, bar_format=form, disable=None, leave=False, delay=_EVERY / 2) as line:

        def count() -> None:
            while not done.wait(_EVERY):
                line.update()

        clock = threading.Thread(target=count, daemon=True)
        clock.start()
        try:
            yield
        finally:
            done.set()
            clock.join()
