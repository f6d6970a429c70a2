"""Run the benchmarks, and write their tables into docs/benchmarks.md.

A section whose data or tools are missing keeps the tables that it has.
"""

import os
import platform
import re
import shlex
import subprocess
import sys
from pathlib import Path

from tqdm import tqdm

from benchmarks.common import CONFIG, options
from benchmarks.sections import SECTIONS

ROOT = CONFIG.parent
PAGE = ROOT / "docs" / "benchmarks.md"


def commit():
    """Name the checkout's commit, and say whether its code has changed since."""

    def git(*words):
        return subprocess.run(["git", *words], cwd=ROOT, capture_output=True, text=True).stdout

    changed = git("status", "--porcelain", "pwa_safety_filter", "config")
    return (
        f"`{git('rev-parse', '--short=7', 'HEAD').strip() or 'unknown'}`"
        + " with changes" * bool(changed)
    )


def command_of(line, places, quick):
    """Return a section's command with its paths filled in; None if one was not given."""
    if any(places[name] is None for name in re.findall(r"{(\w+)}", line)):
        return None
    words = [word.format(**places) for word in shlex.split(line)]
    return [sys.executable, "-m", f"benchmarks.{words[0]}", *words[1:], *["--quick"] * quick]


def with_tables(page, name, tables):
    """Return the page with other text between a section's two marks."""
    head, rest = page.split(f"<!-- {name} -->\n")
    return f"{head}<!-- {name} -->\n{tables}\n{rest[rest.index('<!-- end -->') :]}"


def main():
    parser = options(__doc__)
    parser.add_argument(
        "--data", type=Path, help="the folder that the page's last section describes"
    )
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    parser.add_argument("--nav2", type=Path, help="the executable of nav2_collision_monitor")
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument("--output", type=Path, help="default: the page, or build/ with --quick")
    given = parser.parse_args()
    output = given.output or (ROOT / "build" / PAGE.name if given.quick else PAGE)
    (output.parent / "images").mkdir(parents=True, exist_ok=True)
    places = {name: getattr(given, name) for name in ("data", "release", "nav2")}
    places = {name: path and path.absolute() for name, path in places.items()}
    places["images"], failed = output.absolute().parent / "images", []
    stamp = (
        f"Measured at commit {commit()}, with Python {platform.python_version()} on "
        f"{os.cpu_count()} cores of {platform.machine()}."
    )
    for name in (progress := tqdm(given.only, unit="section")):
        progress.set_description(name)
        command = command_of(SECTIONS[name], places, given.quick)
        if command is None:
            progress.write(f"Skipped {name}, which needs: {SECTIONS[name]}")
            continue
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        if done.returncode:
            failed.append(name)
            continue
        page = (output if output.exists() else PAGE).read_text(encoding="utf-8")
        tables = f"{done.stdout.strip()}\n\n{stamp}"
        output.write_text(with_tables(page, name, tables), encoding="utf-8")
    print(f"Wrote {output}")
    if failed:
        sys.exit(f"These sections failed, and keep their tables: {', '.join(failed)}")


if __name__ == "__main__":
    main()
