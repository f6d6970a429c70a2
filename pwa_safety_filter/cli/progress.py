"""Shows on a terminal that a stage of unknown length is still going."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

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
