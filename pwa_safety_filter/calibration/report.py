"""A calibration's three files: parameters, samples, and a report that stands alone."""

from __future__ import annotations

import base64
import html
import io
from pathlib import Path

import numpy as np
import yaml
from matplotlib.figure import Figure
from scipy import special

from pwa_safety_filter.calibration.calibrate import SAMPLES_FILE, Calibration
from pwa_safety_filter.calibration.findings import findings
from pwa_safety_filter.calibration.fit_response import AXES, BLOCK
from pwa_safety_filter.calibration.residuals import autocorrelation
from pwa_safety_filter.visualization.plots import legend_below

FILES = ("parameters.yaml", SAMPLES_FILE, "report.html")


def write_files(found: Calibration, folder: Path) -> None:
    """Write FILES into a folder."""
    parameters, samples, report = (folder / name for name in FILES)
    document = {"/**": {"ros__parameters": dict(sorted(found.parameters.items()))}}
    note = (
        "" if found.response.lag_is_fitted else "# The lag and the delay are assumed, not fitted.\n"
    )
    parameters.write_text(
        f"# From pwa-filter calibrate; report.html says how far to trust it.\n{note}"
        + yaml.safe_dump(document, default_flow_style=None, sort_keys=False),
        encoding="utf-8",
    )
    np.savetxt(samples, np.vstack(found.errors), "%.6f", ",", header="x,y,yaw", comments="")
    picture = io.BytesIO()
    figure(found).savefig(picture, format="png")
    title = html.escape(f"Calibration from {Path(found.log.name).name}")
    sections = "".join(
        f"<h2>{html.escape(heading)}</h2><ul><li>{'<li>'.join(map(html.escape, lines))}</ul>\n"
        for heading, lines in findings(found).items()
    )
    report.write_text(
        f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>\n'
        "<style>body{font:16px/1.5 sans-serif;max-width:60em;margin:2em auto}h2{font-size:1.1em}"
        f"img{{width:100%}}</style>\n<h1>{title}</h1>\n{sections}"
        '<img alt="For each axis: velocity against the model, tails and correlation of the errors" '
        f'src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"></html>\n',
        encoding="utf-8",
        errors="replace",
    )


def figure(found: Calibration) -> Figure:
    """Plot each axis: velocity against the model, the errors' tails, and their correlation."""
    result = Figure(figsize=(12, 8), dpi=100, constrained_layout=True)
    rows = result.subplots(3, 3, gridspec_kw={"width_ratios": (2, 1, 1)})
    errors, lags = np.sort(np.vstack(found.errors), axis=0), range(1, 6)
    normal = special.ndtri((np.arange(len(errors)) + 0.5) / len(errors))
    correlations = np.array([autocorrelation(found.errors, lag) for lag in lags])
    measured, predicted = found.response.measured[:400], found.response.predicted[:400]
    for i, (motion, tail, memory) in enumerate(rows):
        unit, times = ("m", "m", "rad")[i], BLOCK * np.arange(len(measured))
        motion.plot(times, measured[:, i], color="0.6", label="measured")
        motion.plot(times, predicted[:, i], label="model")
        motion.set_ylabel(f"{AXES[i]} ({unit}/s)")
        tail.plot(normal, errors[:, i], ".", markersize=3, label="errors")
        tail.plot(normal, normal * found.parameters["noise.std"][i], "k", lw=0.8, label="Gaussian")
        tail.set_ylabel(f"error in {('x', 'y', 'yaw')[i]} ({unit})")
        memory.bar(lags, correlations[:, i])
        memory.set(ylim=(-1, 1), ylabel="correlation")
    for axes, label in zip(
        rows[-1], ("usable time (s)", "normal quantile", "lag (predictions)"), strict=True
    ):
        axes.set_xlabel(label)
    legend_below(rows[-1, 0], 2)
    legend_below(rows[-1, 1], 2)
    return result
