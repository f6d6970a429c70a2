import logging

import pytest

from pwa_safety_filter.sim.ros.isolation import isolate

isolate()


@pytest.fixture
def warnings(caplog, monkeypatch):
    """What the package logs. launch_testing's plugin stops loggers from propagating to caplog."""
    for name, logger in logging.root.manager.loggerDict.items():
        if name.startswith("pwa_safety_filter") and isinstance(logger, logging.Logger):
            monkeypatch.setattr(logger, "handlers", [caplog.handler])
            monkeypatch.setattr(logger, "propagate", False)
    return caplog
