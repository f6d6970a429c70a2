"""Keeps demos, tests and benchmarks away from real robots, and cleans up after them."""

from __future__ import annotations

import os
import random
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np


def isolate() -> None:
    """Confine this process and its children to loopback, in a domain of their own."""
    usual = os.environ.get("ROS_DOMAIN_ID")
    # Domains above 101 can collide with Linux's ephemeral ports.
    domains = [str(number) for number in range(20, 102) if str(number) != usual]
    os.environ["ROS_DOMAIN_ID"] = random.SystemRandom().choice(domains)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for way_out in (
        "ROS_STATIC_PEERS",
        "ROS_DISCOVERY_SERVER",
        "CYCLONEDDS_URI",
        "FASTRTPS_DEFAULT_PROFILES_FILE",
        "FASTDDS_DEFAULT_PROFILES_FILE",
    ):
        os.environ.pop(way_out, None)


def parameter_arguments(parameters: Mapping[str, Any]) -> list[str]:
    """Return the ROS arguments that set these parameters."""
    pairs = (f"{name}:={np.array(value).tolist()}" for name, value in parameters.items())
    return [word for pair in pairs for word in ("-p", pair)]


@contextmanager
def node_process(
    module: str, *ros_arguments: str, output: IO[str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m module` as a node, and end it afterwards."""
    command = [sys.executable, "-m", module, "--ros-args", *ros_arguments]
    process = subprocess.Popen(command, stdout=output, stderr=output)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
