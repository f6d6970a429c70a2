"""Prints docs/api.md from the docstrings: `python scripts/api_reference.py > docs/api.md`."""

import ast
import enum
import inspect
import re
import textwrap

import pwa_safety_filter
from pwa_safety_filter import core
from pwa_safety_filter.filters.sensor_inputs import SensorInputs
from pwa_safety_filter.perception import pointcloud2

HEAD = """# Python API

<!-- Generated: python scripts/api_reference.py > docs/api.md -->

These names stay in later releases; all other modules are internal. [The library](library.md) has
examples. A `Vector` is a sequence of floats, and an `Array` is a numpy array of floats.
"""


def page():
    """Return the reference as Markdown."""
    top = pwa_safety_filter.__all__
    parts = [HEAD]
    for module, names in (
        (pwa_safety_filter, top),
        (core, [name for name in core.__all__ if name not in top]),
        (pointcloud2, ["decode"]),
    ):
        parts.append(f"## {module.__name__}\n")
        parts += [entry(getattr(module, name)) for name in names]
    return "\n".join(parts)


def entry(value):
    """Describe a class or a function, from its source."""
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(value))).body
    if isinstance(node, ast.FunctionDef):
        return f"### {node.name}\n\n{function(node, node.name)}"
    for base in value.__bases__:  # what an internal base class offers is listed as the class's own
        if base is SensorInputs:
            node.bases, node.body = (
                [],
                node.body + ast.parse(inspect.getsource(base)).body[0].body[1:],
            )
    bases = ", ".join(f"`{ast.unparse(base)}`" for base in node.bases)
    parts = [f"### {node.name}\n", f"{ast.get_docstring(node)}\n", bases and f"Bases: {bases}.\n"]
    parts.append("".join(attributes(node, issubclass(value, enum.Enum))))
    for member in node.body:
        if isinstance(member, ast.FunctionDef) and not is_property(member):
            if member.name == "__init__":
                parts.append(function(member, node.name))
            elif member.name == "__call__" or not member.name.startswith("_"):
                parts.append(function(member, f"{node.name}.{member.name}"))
    return "\n".join(filter(None, parts))


def attributes(node, is_enum):
    """Yield a list item for each field, member of an enum, and property."""
    for member, following in zip(node.body, [*node.body[1:], None], strict=True):
        if isinstance(member, ast.FunctionDef) and is_property(member):
            title, text = f"{member.name}: {ast.unparse(member.returns)}", ast.get_docstring(member)
        elif isinstance(member, ast.AnnAssign) or (is_enum and isinstance(member, ast.Assign)):
            title = ast.unparse(member)
            text = following.value.value if isinstance(following, ast.Expr) else ""
        else:
            continue
        if not title.startswith("_"):
            yield f"- `{title}`. {' '.join((text or '').split())}".rstrip() + "\n"


def is_property(member):
    return any(ast.unparse(mark).endswith("property") for mark in member.decorator_list)


def function(node, name):
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args))
    returns = f" -> {ast.unparse(node.returns)}" if node.returns and node.name != "__init__" else ""
    text = ast.get_docstring(node)
    return f"```python\n{name}({arguments}){returns}\n```\n" + (f"\n{text}\n" if text else "")


if __name__ == "__main__":
    print(page(), end="")
