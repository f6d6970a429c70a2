"""Takes the parameters out of --ros-args, so that the node reads them as the tools do.

rcl refuses `[1, 0.5]`, nested lists, nulls and files saved on Windows, and lets an early section
beat a later file or `-p`.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import yaml

from pwa_safety_filter.parameters.declarations import belongs_to_ros
from pwa_safety_filter.parameters.files import file_layers
from pwa_safety_filter.parameters.precedence import Layer, option_layer


def split_arguments(argv: Sequence[str], scratch: Path) -> tuple[list[str], list[Layer]]:
    """Return the arguments for rcl, and the parameters in order.

    rcl is left the parameters that are rclpy's own, in files written under `scratch`.
    """
    rest: list[str] = []
    layers: list[Layer] = []
    inside, left = False, list(argv)
    while left:
        word = left.pop(0)
        inside = word == "--ros-args" or (inside and word != "--")
        if not (inside and left and word in ("--params-file", "-p", "--param")):
            rest.append(word)
            continue
        item = left.pop(0)
        for layer in file_layers(item) if word == "--params-file" else [option_layer(item)]:
            layers.append(layer)
            own = {k: v for k, v in layer.values.items() if belongs_to_ros(k) and v is not None}
            if own:
                path = scratch / f"{len(layers)}.yaml"
                path.write_text(yaml.safe_dump({layer.pattern: {"ros__parameters": own}}), "utf-8")
                rest += ["--params-file", str(path)]
    return rest, layers
