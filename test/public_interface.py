"""Describes what programs may rely on. Run it in a release's checkout to pin that release:

PYTHONPATH=. python path/to/public_interface.py > interface.json
"""

import argparse
import enum
import inspect
import json
import re
from contextlib import suppress
from pathlib import Path
from unittest import mock

import pwa_safety_filter
from pwa_safety_filter import SafetyFilter, core
from pwa_safety_filter.cli.main import main
from pwa_safety_filter.parameters.declarations import BY_NAME


def signature(function):
    """Return each argument's name, kind and default; the last is None if it is required."""
    return [
        [name, it.kind.name, None if it.default is it.empty else repr(it.default)]
        for name, it in inspect.signature(function).parameters.items()
    ]


def members(name, cls, example):
    """Yield each public member's name, with its signature if it is a function."""
    if issubclass(cls, enum.Enum):
        yield from ((f"{name}.{member.name}", member.value) for member in cls)
        return
    if issubclass(cls, Exception):
        yield from ((f"{name} is a {base.__name__}", None) for base in cls.__mro__)
        return
    if cls.__init__ is not object.__init__ or issubclass(cls, tuple):
        yield name, signature(cls)
    for key in dir(example or cls):
        if not key.startswith("_"):
            member = getattr(cls, key, None)
            is_own = inspect.isfunction(member) or inspect.ismethod(member)
            yield f"{name}.{key}", signature(member) if is_own else None


def names():
    wall = core.Barrier([([[-1]], [-1])])
    parts = (
        core.ControlAffine(lambda x: x, lambda x: [[1]]),
        core.InputSet([-1], [1]),
        core.Gaussian([0.1]),
        core.Risk(0.1, 10),
    )
    point = {
        "robot.max_velocity": [1, 1, 1],
        "noise.std": [0, 0, 0],
        "risk.epsilon": 0.1,
        "risk.horizon": 1,
    }
    filter_ = SafetyFilter.from_parameters({**point, "obstacles.a.halfspaces": [1, 0, -1]})
    examples = {type(it): it for it in (wall, *parts, core.BarrierFilter(wall, *parts), filter_)}
    found = {}
    for package in (pwa_safety_filter, core):
        for key in package.__all__:
            name, value = f"{package.__name__}.{key}", getattr(package, key)
            found[name] = None if inspect.isclass(value) else signature(value)
            if inspect.isclass(value):
                found.update(members(name, value, examples.get(value)))
    with suppress(ImportError):
        from pwa_safety_filter.perception.pointcloud2 import decode

        found["pwa_safety_filter.perception.pointcloud2.decode"] = signature(decode)
    return found


def parameters():
    """Return each row of the generated reference as its name and its default."""
    rows = re.findall(
        r"^\| `(.+?)` \|(.*?)\|", Path("docs/parameters.md").read_text(), re.MULTILINE
    )
    assert {name for name, _ in rows} >= BY_NAME.keys()
    return {name: default.strip() for name, default in rows}


def flags():
    """Return each command's options, with their defaults."""
    parse = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with parse as called, suppress(SystemExit):
        main([])
    (commands,) = (it for it in called.call_args.args[0]._actions if it.choices)
    return {
        f"{command} {flag}": repr(action.default)
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.dest]
    }


def launch_arguments():
    """They are read from the source, so that no ROS is needed."""
    shared = Path("pwa_safety_filter/ros/launching.py").read_text()
    found = re.findall(r'^ {8}"(\w+)": \(', shared, re.MULTILINE)
    for path in Path("launch").glob("*.launch.py"):
        own = re.findall(r'DeclareLaunchArgument\(\s*"(\w+)"', path.read_text())
        found += [f"{path.name} {name}" for name in own]
    return dict.fromkeys(sorted(found))


def describe():
    """Return all of it. The working folder must be the checkout."""
    return {
        "names": names(),
        "parameters": parameters(),
        "flags": flags(),
        "launch arguments": launch_arguments(),
        "executables": dict.fromkeys(re.findall(r'f"([\w-]+) = ', Path("setup.py").read_text())),
    }


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n}"
        for part, entries in describe().items()
    )
    print("{" + ",\n".join(parts) + "}")
