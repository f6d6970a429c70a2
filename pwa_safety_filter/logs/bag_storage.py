"""Opens a bag of ROS 1 or 2, or the part of one that was copied out of its folder."""

from __future__ import annotations

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pwa_safety_filter.errors import InputError, SafetyFilterError

SUFFIXES = (".mcap", ".db3", ".zstd", ".bag")

_ZSTD_MARK = b"\x28\xb5\x2f\xfd"


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """Give a reader of the rosbags package. Any failure while it is in use is an InputError."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError("reading a bag needs the rosbags package; pip install rosbags") from None
    try:
        with tempfile.TemporaryDirectory() as scratch:
            files = [_unpacked(file, Path(scratch)) for file in _files(path)]
            # Humble's bags do not carry their message definitions.
            with AnyReader(files, default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
                yield reader
    except SafetyFilterError:
        raise
    except Exception as error:  # each storage format fails in its own way
        old = path.suffix.lower() == ".bag" and not path.is_dir()
        kind, tool = ("ROS 1 bag", "rosbag") if old else ("rosbag2", "ros2 bag")
        cause = " ".join(str(error).split()) or f"its structure is damaged: {type(error).__name__}"
        raise InputError(
            f"{path} cannot be read as a {kind} ({cause}); check the path, or mend it with {tool} "
            "reindex"
        ) from None


def decoded(reader: Any, data: bytes, kind: str) -> Any:
    """Return a message."""
    return reader.deserialize(uncompressed(reader, data), kind)


def uncompressed(reader: Any, data: bytes) -> bytes:
    """Return a message's bytes. Only a bag's metadata.yaml says that each one is compressed."""
    if reader.is2 and bytes(data[:4]) == _ZSTD_MARK:
        data = _zstd().decompress(data)
    return data


def _files(path: Path) -> list[Path]:
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return [path]
    # A recorder that is killed writes no metadata.
    return sorted(file for file in path.iterdir() if file.suffix in SUFFIXES[:3]) or [path]


def _unpacked(file: Path, scratch: Path) -> Path:
    if file.suffix.lower() != ".zstd":
        return file
    with _zstd().open(file) as packed, (scratch / file.stem).open("wb") as plain:
        shutil.copyfileobj(packed, plain)
    return scratch / file.stem


def _zstd() -> Any:
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd
    return zstd
