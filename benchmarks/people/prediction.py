"""Margins fitted to one crowd, and the share of another's errors that they cover."""

from benchmarks.common import print_table
from pwa_safety_filter.calibration.fit_people import (
    LEADS,
    coverage_of,
    margins_for,
    prediction_errors,
)
from pwa_safety_filter.logs.people_tracks import read_tracks
from pwa_safety_filter.perception.sources.people import LEAST_NOISE
from pwa_safety_filter.sim.crowd import NOISE


def report(fitted, tested):
    seen, unseen = (prediction_errors(read_tracks(p), LEAST_NOISE, NOISE) for p in (fitted, tested))
    rows = []
    for coverage in (0.9, 0.99):
        margins = margins_for(seen, coverage)
        rows.append((f"{coverage:.0%} margin on {fitted.stem} (m)", *(f"{m:.3f}" for m in margins)))
        rows.append(
            (f"Covers on {tested.stem}", *(f"{c:.1%}" for c in coverage_of(unseen, margins)))
        )
    print_table(__doc__, ("Lead", *(f"{lead:g} s" for lead in LEADS)), rows)
