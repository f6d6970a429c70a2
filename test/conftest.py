import logging

import pytest

from pwa_safety_filter.sim.ros.isolation import isolate

isolate()


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Tests that use DDS share one worker, since two workers might draw the same domain."""
    for item in items:
        uses_dds = item.nodeid.startswith(("test/ros/", "test/sim/test_simulator_node"))
        if uses_dds and config.pluginmanager.hasplugin("xdist"):
            item.add_marker(pytest.mark.xdist_group("dds"))


@pytest.fixture
def warnings(caplog, monkeypatch):
    """What the package logs. launch_testing's plugin stops loggers from propagating to caplog."""
    for name, logger in logging.root.manager.loggerDict.items():
        if name.startswith("pwa_safety_filter") and isinstance(logger, logging.Logger):
            monkeypatch.setattr(logger, "handlers", [caplog.handler])
            monkeypatch.setattr(logger, "propagate", False)
    return caplog
