"""`ros2 launch`, as a user types it. Tests that use it skip where it is missing."""

import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest

PACKAGE = "pwa_safety_filter"


def is_installed(package):
    return not subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True).returncode


def require_packages(*packages):
    if not shutil.which("ros2") or not is_installed(PACKAGE):
        pytest.skip("needs ros2 launch and a colcon build")
    for package in packages:
        if not is_installed(package):
            pytest.skip(f"needs {package}")


def command(file, **arguments):
    return ["ros2", "launch", PACKAGE, file, *(f"{k}:={v}" for k, v in arguments.items())]


def refusal(file, **arguments):
    """Return the output of a launch that must fail before it starts any process."""
    ended = subprocess.run(command(file, **arguments), capture_output=True, text=True, timeout=120)
    assert ended.returncode
    assert "process started" not in ended.stdout
    return ended.stdout + ended.stderr


@contextmanager
def launched(log, file, **arguments):
    with log.open("w") as output:
        process = subprocess.Popen(command(file, **arguments), stdout=output, stderr=output)
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(60)
