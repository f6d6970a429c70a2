"""The situations in the tests of Nav2's collision monitor, and the velocities that they expect.

A scan is a ring about the robot, a cloud two points straight ahead, and a range an arc of 18
degrees; each is at the distance given. Squares and circles are centred on the robot.
"""

import math
from typing import NamedTuple

STILL, DRIFT, TURN = (0.0, 0.0, 0.0), (0.5, 0.2, 0.1), (0.0, 0.0, math.pi / 4)


def square(half):
    return [(half, half), (half, -half), (-half, -half), (-half, half)]


def zone(action, half=None, **more):
    shape = {"points": str([list(corner) for corner in square(half)])} if half else {}
    return {"type": "polygon", "action_type": action, "min_points": 2, **shape, **more}


def approach(**shape):
    return zone("approach", time_before_collision=1.0, simulation_time_step=0.01, **shape)


def part(half, linear_min, linear_max, **more):
    spans = {"linear_min": linear_min, "linear_max": linear_max, "theta_min": 0.0, "theta_max": 1.0}
    return {"points": zone("", half)["points"], **spans, **more}


SECTION = {
    "nav2_distribution": "jazzy",
    "base_frame_id": "base_link",
    "source_timeout": 5.0,
    "transform_tolerance": 5.0,
    "Limit": zone("limit", 3.0, linear_limit=0.4, angular_limit=0.09),
    "Slow": zone("slowdown", 2.0, slowdown_ratio=0.7),
    "Stop": zone("stop", 1.0),
    "Round": approach(type="circle", radius=1.0),
    "Footprint": approach(footprint_topic="footprint"),
    "StopForRange": zone("stop", 1.0, sources_names=["range"]),
    "ByVelocity": zone(
        "stop",
        type="velocity_polygon",
        velocity_polygons=["Forward", "Backward"],
        Forward=part(4.0, 0.0, 0.5),
        Backward=part(2.0, -0.5, 0.0),
    ),
    "scan": {"type": "scan", "topic": "scan"},
    "cloud": {"type": "pointcloud", "topic": "cloud", "min_height": 0.1, "max_height": 1.0},
    "range": {"type": "range", "topic": "range", "obstacles_angle": math.pi / 200},
}
FOOTPRINT = square(1.0)


class Step(NamedTuple):
    readings: dict
    command: tuple
    share: float
    zone: str = ""

    @property
    def expected(self):
        return tuple(self.share * value for value in self.command)

    @property
    def tolerance(self):
        """One step of an approach, as Nav2 allows itself."""
        rough = self.zone in ("Round", "Footprint") and self.share
        return 1e-5 + (0.01 * max(map(abs, self.command)) if rough else 0)


SITUATIONS = {
    ("Limit", "Slow", "Stop"): [
        Step({"scan": 4.5}, DRIFT, 1),
        Step({"scan": 3.0}, DRIFT, 0.4 / math.hypot(0.5, 0.2), "Limit"),
        Step({"scan": 1.5}, DRIFT, 0.7, "Slow"),
        Step({"scan": 0.5}, DRIFT, 0, "Stop"),
        Step({"scan": 4.5}, DRIFT, 1),
    ],
    ("Round",): [
        Step({"scan": 3.0}, (0.5, 0.2, 0.0), 1),
        Step({"scan": 1.2}, (0.5, 0.2, 0.0), 0.2 / math.hypot(0.5, 0.2), "Round"),
        Step({"scan": 0.5}, (1e6, 0.2, 0.0), 0, "Round"),
        Step({"scan": 3.0}, (0.5, 0.2, 0.0), 1),
    ],
    ("Footprint",): [
        Step({"range": 2.0}, TURN, 1),
        Step({"range": 1.4}, TURN, 0.8, "Footprint"),
        Step({"range": 0.5}, TURN, 0, "Footprint"),
        Step({"range": 2.5}, TURN, 1),
    ],
    ("Slow", "Round"): [
        Step({"cloud": 2.5, "range": 2.5}, (3.0, 0.0, 0.0), 0.5, "Round"),
        Step({"cloud": 2.5, "range": 1.5}, (0.1, 0.0, 0.0), 0.7, "Slow"),
        Step({"cloud": 2.5, "range": 1.5}, (1.0, 0.0, 0.0), 0.5, "Round"),
    ],
    ("ByVelocity",): [
        Step({"cloud": 4.5}, (0.4, 0.0, 0.1), 1),
        Step({"cloud": 3.0}, (0.4, 0.0, 0.1), 0, "ByVelocity"),
        Step({"cloud": 3.0}, (-0.4, 0.0, 0.1), 1),
        Step({"cloud": -1.5}, (-0.4, 0.0, 0.1), 0, "ByVelocity"),
    ],
    ("StopForRange", "Slow"): [Step({"scan": 0.5, "range": 4.5}, (0.5, 0.0, 0.0), 0.7, "Slow")],
}
