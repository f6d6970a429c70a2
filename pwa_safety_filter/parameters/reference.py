"""Prints docs/parameters.md: `python -m pwa_safety_filter.parameters.reference`."""

from __future__ import annotations

from collections.abc import Iterable

from pwa_safety_filter.io.csv_table import LARGEST_TABLE
from pwa_safety_filter.io.text import LARGEST_YAML
from pwa_safety_filter.parameters.declarations import (
    FILTER,
    LOCALISATION,
    NODE,
    PEOPLE,
    SENSORS,
    ZONING,
    declared_in,
)
from pwa_safety_filter.parameters.schema.collision_monitor import (
    SOURCE_KEYS,
    ExclusionConfig,
    MonitorConfig,
)
from pwa_safety_filter.parameters.schema.sensors import MOST_SENSORS
from pwa_safety_filter.parameters.schema.zones import VelocityPolygonConfig, ZoneConfig
from pwa_safety_filter.parameters.types import Parameter
from pwa_safety_filter.parameters.validation import MOST_FOOTPRINT_POINTS, MOST_PARAMETERS


def page() -> str:
    """Return the parameter reference as Markdown."""
    return f"""# Parameters

<!-- Generated: python -m pwa_safety_filter.parameters.reference > docs/parameters.md -->

The same dotted names serve the node, parameter files, `pwa-filter -p name:=value` and
`SafetyFilter.from_parameters`. The defaults are the paper's ideal point robot;
`config/quadruped.yaml` is a Go2. An unknown name is an error, and so is a configuration with no
source of obstacles.

Integers serve as floats. A relative path in a file starts from that file's folder. Files may be
UTF-8, UTF-16 or Windows-1252 with any line ends, and a CSV may use semicolons, tabs and decimal
commas. The limits are {LARGEST_YAML >> 20} MiB of YAML, {LARGEST_TABLE >> 20} MiB of CSV, \
{MOST_PARAMETERS} parameters and {MOST_FOOTPRINT_POINTS} footprint points.

## The filter

{_table(FILTER)}

## Sensors

See [Sensors](sensors.md). There may be {MOST_SENSORS}.

{_table(SENSORS)}

## People

See [People](people.md).

{_table(PEOPLE)}

## Localisation

See [Localisation](localisation.md).

{_table(LOCALISATION)}

## The node

The library accepts these too and ignores them, so that one file serves both.

{_table(NODE)}

## Zones and speed masks

Both nodes take these; see [The collision monitor](collision_monitor.md). The library ignores them.

{_table((*ZONING, *declared_in(ZoneConfig, VelocityPolygonConfig)))}

## The collision monitor

`collision_monitor` takes all of the above, and these. To it, an unknown name that Nav2 would ignore
is a warning.

{_table((*MonitorConfig.parameters(), *SOURCE_KEYS.values(), *ExclusionConfig.parameters()))}
"""


def _table(parameters: Iterable[Parameter]) -> str:
    lines = ["| Name | Default | Allowed | Meaning |", "| --- | --- | --- | --- |"]
    for entry in parameters:
        default = list(entry.default) if isinstance(entry.default, tuple) else entry.default
        default = round(default, 4) if isinstance(default, float) else default
        shown = "" if default is None else f"`{str(default).lower()}`"
        meaning = entry.description + (" Set at start-up only." if entry.fixed else "")
        cells = f"`{entry.name}`", "required" if entry.required else shown, entry.kind.rule, meaning
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
