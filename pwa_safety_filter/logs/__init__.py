"""Recorded runs: bags and CSV."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from pwa_safety_filter.logs.bag import BagTopics, read_bag
from pwa_safety_filter.logs.bag_storage import SUFFIXES
from pwa_safety_filter.logs.csv_log import read_csv
from pwa_safety_filter.logs.log import NO_HINTS, Hints, Log


def read_log(
    path: Path, topics: BagTopics, columns: Mapping[str, str], hints: Hints = NO_HINTS
) -> Log:
    """Read a bag or a CSV file, whichever the path is."""
    if path.name == "metadata.yaml":
        path = path.parent
    if path.is_dir() or path.suffix.lower() in SUFFIXES:
        return read_bag(path, topics, hints)
    return read_csv(path, columns, hints)
