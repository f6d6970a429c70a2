"""`calibrate --people`: fit `people.margins` to recorded tracks."""

from __future__ import annotations

import argparse

import numpy as np

from pwa_safety_filter.calibration.fit_people import LEADS, coverage_of, fit
from pwa_safety_filter.cli import options
from pwa_safety_filter.logs.people_tracks import read_tracks
from pwa_safety_filter.parameters.schema.people import MARGINS
from pwa_safety_filter.parameters.validation import checked
from pwa_safety_filter.perception.sources.people import LEAST_NOISE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add these options to `calibrate`'s."""
    parser.add_argument(
        "--people",
        action="store_true",
        help="the log is people's tracks, a CSV file of time, person, x, y: fit people.margins",
    )
    parser.add_argument(
        "--coverage",
        type=options.number(0.5, 0.999),
        default=0.9,
        help="with --people, the share of errors that a margin covers; default: 0.9",
    )


def run(arguments: argparse.Namespace) -> int:
    """Run it."""
    path, given = arguments.output / "people.yaml", options.parameters_of(arguments)
    options.claim(path, arguments.force)
    detectors = [name[:-4] for name in given if name.endswith(".type") and given[name] == "people"]
    noises = [checked(f"{own}noise", given.get(f"{own}noise", 0.0)) for own in detectors]
    log, _, names, hints = options.log_options(arguments)
    found = fit(
        read_tracks(log, names, hints.units), arguments.coverage, max([LEAST_NOISE, *noises])
    )
    before = np.interp(
        LEADS, *np.transpose(checked("people.margins", given.get("people.margins", MARGINS)))
    )
    print(f"{len(found.errors)} people, {sum(map(len, found.errors))} predictions")
    print("  lead (s)  margin (m)  covers, held out  present margin (m)  covers")
    columns = LEADS, found.margins, found.held_out, before, coverage_of(found.errors, before)
    for row in zip(*columns, strict=True):
        print("  {:8.1f}  {:10.3f}  {:16.1%}  {:18.3f}  {:6.1%}".format(*row))
    rows = np.column_stack([LEADS, found.margins]).round(3).ravel().tolist()
    path.write_text(
        f"# From pwa-filter calibrate --people: {arguments.coverage:g} of the errors of "
        f"{len(found.errors)} people's predictions.\n"
        f"/**:\n  ros__parameters:\n    people.margins: {rows}\n",
        encoding="utf-8",
    )
    print(f"Wrote {path}")
    return 0
