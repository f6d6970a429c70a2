"""A new type of sensor is one new file."""

import shutil
import subprocess
import sys

from test.setups import GO2_FILE

BUMPER = """
import numpy as np
from pwa_safety_filter.perception.local_map.observation import Misses, Observation
from pwa_safety_filter.perception.source import Source

class Bumper(Source):
    MESSAGES = ("geometry_msgs/PointStamped",)
    SHOWS_SPACE = False

    def read(self, message, capture):
        frame = capture.start.place(self.mount, self.platform.base_height)
        hits = frame.apply(np.array([[message.point.x], [message.point.y], [0.2]]))
        misses = lambda columns: Misses.of(np.zeros(len(columns.x), dtype=bool))
        seen = Observation(self.config, capture.time, capture.start, hits, 0.02, misses)
        self._add(seen, frame, lambda: hits)
"""
USER = """
import sys
from types import SimpleNamespace as Fields
from pwa_safety_filter.parameters import filter_config, read_parameter_file
from pwa_safety_filter.sim.fake_messages import header, no_transforms, odometry
from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor

config = filter_config({**read_parameter_file(sys.argv[1]), "sensors.nose.type": "bumper"})
supervisor = FilterSupervisor(FilterSnapshot.load(config), no_transforms)
for now in (1.0, 1.1, 1.2):
    supervisor.receive_odometry(now, odometry(now, (0, 0, 0)))
    touch = Fields(header=header(now, "base_link"), point=Fields(x=0.6, y=0.0))
    supervisor.receive_reading(now, "nose", touch)
    supervisor.receive_command(now, (1, 0, 0))
    decision = supervisor.tick(now)
print(decision.status, round(decision.result.clearance, 1))
"""


def test_a_file_in_sources_is_a_type_that_guards_the_robot(tmp_path):
    package = shutil.copytree(
        GO2_FILE.parents[1] / "pwa_safety_filter", tmp_path / "pwa_safety_filter"
    )
    (package / "perception" / "sources" / "bumper.py").write_text(BUMPER)
    said = subprocess.check_output([sys.executable, "-c", USER, GO2_FILE], cwd=tmp_path, text=True)
    assert said.split() == ["corrected", "0.2"]
