"""Fit the response and the noise to a log, and report how far it supports them."""

from __future__ import annotations

import argparse
from pathlib import Path

from pwa_safety_filter.calibration.fit_distribution import LAWS
from pwa_safety_filter.cli import calibrate_people, options
from pwa_safety_filter.cli.terminal import stage
from pwa_safety_filter.logs import read_log


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    options.add_log(parser)
    options.add_configuration(parser, files="*")
    parser.add_argument(
        "--noise-model", choices=LAWS, help="default: samples if they suffice, else student_t"
    )
    calibrate_people.add_arguments(parser)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("calibration"), help="default: ./calibration"
    )


def run(arguments: argparse.Namespace) -> int:
    """Run it."""
    from pwa_safety_filter.calibration.calibrate import calibrate
    from pwa_safety_filter.calibration.findings import findings
    from pwa_safety_filter.calibration.report import FILES, write_files

    if arguments.people:
        return calibrate_people.run(arguments)
    paths = [arguments.output / name for name in FILES]
    for path in paths:
        options.claim(path, arguments.force)
    with stage("Reading the log"):
        log = read_log(*options.log_options(arguments))
    with stage("Fitting"):
        found = calibrate(log, options.parameters_of(arguments), arguments.noise_model)
    with stage("Writing the report"):
        write_files(found, arguments.output)
    for heading, lines in findings(found).items():
        print(heading, *lines, sep="\n  ")
    print(f"Wrote {', '.join(map(str, paths))}")
    return 0
