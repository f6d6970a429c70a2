"""How a parameter is declared: as a typed field of a frozen group.

Validation, the ROS descriptors and docs/parameters.md all read these fields.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, fields
from functools import cache
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin, get_type_hints

from pwa_safety_filter.parameters.types import Choice, Kind, Parameter

G = TypeVar("G", bound="Group")


def parameter(
    kind: Kind | None, default: Any, description: str, required: bool = False, fixed: bool = False
) -> Any:
    """Declare a field. The arguments are those of `Parameter`, which takes the field's name."""
    return field(metadata={"kind": kind, "rest": (default, description, required, fixed)})


def choice(default: Any, description: str, required: bool = False, fixed: bool = False) -> Any:
    """Declare a field that takes the words of its `Literal` annotation."""
    return parameter(None, default, description, required, fixed)


class Group:
    """Parameters whose dotted names are `PREFIX` and the name of a field."""

    PREFIX: ClassVar[str] = ""

    @classmethod
    def parameters(cls) -> tuple[Parameter, ...]:
        """Return the declarations, under their dotted names."""
        return tuple(cls._declared().values())

    @classmethod
    def read(cls: type[G], values: Mapping[str, Any], prefix: str = "", /, **others: Any) -> G:
        """Build the group from checked values by dotted name.

        `prefix` takes the place of a `PREFIX` that has a name in angle brackets. `others` are the
        fields that are no parameters.
        """
        own = {
            key: values.get((prefix or cls.PREFIX) + key, entry.default)
            for key, entry in cls._declared().items()
        }
        return cls(**own, **others)

    @classmethod
    @cache
    def _declared(cls: Any) -> dict[str, Parameter]:
        annotations = get_type_hints(cls)
        return {
            own.name: Parameter(
                cls.PREFIX + own.name,
                own.metadata["kind"] or Choice(*_words(annotations[own.name])),
                *own.metadata["rest"],
            )
            for own in fields(cls)
            if own.metadata
        }


def _words(annotation: Any) -> tuple[str, ...]:
    """Return the words of `Literal[...]`, or of `Literal[...] | None`."""
    literal = annotation if get_origin(annotation) is Literal else get_args(annotation)[0]
    return get_args(literal)
