"""Tools for a safety filter's configuration. None of them needs ROS."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

from pwa_safety_filter.cli import calibrate, check, replay, simulate
from pwa_safety_filter.cli.terminal import closed_pipes_ignored
from pwa_safety_filter.errors import SafetyFilterError
from pwa_safety_filter.parameters.problems import SeveralErrors


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input ends with a line for each error, and exit code 2."""
    with closed_pipes_ignored():
        return _run(list(sys.argv[1:] if argv is None else argv))


def _run(words: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="pwa-filter", description=__doc__)
    parser.add_argument("--version", action="version", version=f"%(prog)s {version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (check, simulate, calibrate, replay):
        name = module.__name__.rsplit(".", 1)[1]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument("--force", action="store_true", help="overwrite existing output")
        command.set_defaults(run=module.run)
    arguments, rest = parser.parse_known_args(words, argparse.Namespace(words=words))
    if any(word.startswith("-") for word in rest):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    arguments.files = [*arguments.files, *rest]  # argparse stops taking them at the first option
    logging.basicConfig(format="warning: %(message)s")
    try:
        return int(arguments.run(arguments))
    except SeveralErrors as several:
        print(*(f"error: {error}" for error in several.errors), sep="\n", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: the memory has run out; give a shorter recording", file=sys.stderr)
        return 1
    except (SafetyFilterError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130


def version() -> str:
    """Return the version: a checkout's own, or else that of the installed package."""
    manifest = Path(__file__).parents[2] / "package.xml"
    if manifest.is_file():
        return ElementTree.parse(manifest).findtext("version", "")
    return metadata.version("pwa_safety_filter")
