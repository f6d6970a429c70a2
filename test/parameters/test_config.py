"""mypy checks the uses of a field against its annotation. This checks the annotation."""

from dataclasses import FrozenInstanceError
from operator import attrgetter

import pytest

from pwa_safety_filter.parameters.schema.group import Group
from pwa_safety_filter.parameters.types import Choice, Number
from test.setups import WALL, go2

ANNOTATIONS = {
    "Flag": "bool",
    "Name": "str",
    "File": "str",
    "SensorType": "str",
    "Triple": "Vector",
    "Mount": "Vector",
    "PerAxis": "float | Vector",
    "Rows": "Sequence[Vector]",
    "Names": "tuple[str, ...]",
}
FILLED_IN = ("robot.min_velocity", "stamped_output", "sensors.<name>.type")  # by validation


@pytest.mark.parametrize("group", Group.__subclasses__(), ids=lambda group: group.__name__)
def test_each_annotation_and_default_agrees_with_its_declaration(group):
    assert group.parameters()
    for entry in group.parameters():
        annotation, kind = group.__annotations__[entry.name.removeprefix(group.PREFIX)], entry.kind
        may_be_unset = entry.default is None and not entry.required and entry.name not in FILLED_IN
        assert annotation.endswith(" | None") == may_be_unset, entry.name
        if isinstance(kind, Number):
            assert annotation.startswith("int" if kind.whole else "float"), entry.name
        elif type(kind) is not Choice:
            assert annotation.removesuffix(" | None") == ANNOTATIONS[type(kind).__name__]
        assert entry.default is None or kind.convert(entry.default) == entry.default


def test_the_groups_are_frozen_and_hold_what_the_mapping_does():
    filter_ = go2(WALL, {"sensors.top.type": "range", "sensors.top.noise": 0.03})
    for name, value in filter_.settings.items():
        group, _, key = name.partition(".")
        if key and group not in ("sensors", "obstacles"):
            assert attrgetter(name)(filter_.config) == value
    assert filter_.config.sensors["top"].noise == 0.03
    with pytest.raises(FrozenInstanceError):
        filter_.config.robot.radius = 1.0
