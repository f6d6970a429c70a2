import io
import time

import pytest

from pwa_safety_filter.cli.terminal import stage


@pytest.mark.parametrize("terminal", [True, False])
def test_a_stage_shows_itself_on_a_terminal_only(monkeypatch, terminal):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr("pwa_safety_filter.cli.terminal._EVERY", 0.01)
    with stage("Fitting"):
        for _ in range(3000 if terminal else 20):
            if not stream.getvalue():
                time.sleep(0.01)
    assert ("Fitting ... 00:" in stream.getvalue()) == terminal
