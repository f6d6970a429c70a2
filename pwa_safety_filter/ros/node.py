"""The node `safety_filter`, and all that `collision_monitor` shares with it: topics and timers."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from std_srvs.srv import SetBool

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import ConfigurationError, SafetyFilterError
from pwa_safety_filter.parameters import Settings, validate
from pwa_safety_filter.parameters.declarations import belongs_to_ros, declaration
from pwa_safety_filter.parameters.kinds import Parameter
from pwa_safety_filter.parameters.layers import NODE_NAME, warn_of_unused
from pwa_safety_filter.parameters.monitor import unused
from pwa_safety_filter.parameters.zones import zone_declaration
from pwa_safety_filter.ros import messages
from pwa_safety_filter.ros.descriptors import declare
from pwa_safety_filter.ros.filtering import Filtering
from pwa_safety_filter.ros.peers import survey
from pwa_safety_filter.ros.runtime import ConfiguredNode, run_node
from pwa_safety_filter.ros.sensors import Sensors
from pwa_safety_filter.ros.transforms import Transforms
from pwa_safety_filter.ros.zones import ZoneTopics
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.frames import planar_twist
from pwa_safety_filter.supervision.gate import Gate
from pwa_safety_filter.supervision.supervisor import Supervisor
from pwa_safety_filter.supervision.world import World
from pwa_safety_filter.supervision.zones_alone import ZonesAlone

_REPEAT_AFTER = 5.0  # seconds before the same status word is logged again
_LINGER = 0.1  # seconds for the last stop to leave, if no subscriber acknowledges it
_WANTING = ("waiting", "stale_odometry", "stale_sensor", "stale_map", "no_transform")


class Topics(NamedTuple):
    """The names of the topics that every such node has."""

    commands: str = "cmd_vel_nominal"
    output: str = "cmd_vel"
    odometry: str = "odom"


class GateNode(ConfiguredNode):
    """Once open, it publishes a checked command or a stop.

    With the filter it does so at the control rate. Zones alone answer each command at once.
    """

    RESTART = "restart the node"

    def __init__(self, name: str):
        super().__init__(name)
        self._name, self.is_open = self.get_fully_qualified_name(), False
        warn_of_unused(self.layers, self._name)

    def settings_of(self, given: Mapping[str, Any]) -> Settings:
        """Check this node's parameters."""
        return validate(given)

    def declaration_of(self, name: str, settings: Settings) -> Parameter | None:
        """Return the declaration of a name in those settings."""
        return declaration(name) or zone_declaration(name)

    def open(self, settings: Settings, topics: Topics) -> None:
        """Build the supervision, and connect it."""
        self._transforms, worker = Transforms(self), ThreadPoolExecutor(1)
        self._filtering: Filtering | None = None
        self._gate: Gate
        recall = self._transforms.locate
        if settings["robot.max_velocity"]:
            self._gate = Supervisor(
                World.load(settings), self._locate, worker=worker, recall=recall
            )
            self._filtering = Filtering(self, self._gate, self._locate, self._hold)
        else:
            self._gate = ZonesAlone(settings, self._locate, recall, worker=worker)
        self._word, self._clock_seen, self._inputs = "", -1.0, ""
        self._last_status = self._status_of(Decision(None, "waiting"))
        self._logged: dict[str, float] = {}

        self._input_type, self._output_type = messages.command_types(settings)
        with messages.naming("the output's topic", topics.output):
            self._output = self.create_publisher(self._output_type, topics.output, 1)
        with messages.naming("the input's topic", topics.commands):
            self._input = self.create_subscription(
                self._input_type, topics.commands, self._on_command, messages.NEWEST
            )
        if self._input.topic_name == self._output.topic_name:
            raise ConfigurationError(
                f"{topics.commands} and {topics.output} are both {self._output.topic_name}, so the "
                "planner would bypass the filter; remap one"
            )
        self._status = self.create_publisher(DiagnosticStatus, "~/status", 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        with messages.naming("the odometry's topic", topics.odometry):
            self._odometry = self.create_subscription(
                Odometry, topics.odometry, self._on_odometry, messages.NEWEST
            )
        self._sensors, self._zones = Sensors(self, self._gate), ZoneTopics(self, self._gate)
        self.create_service(SetBool, "~/stop", self._on_stop)
        self._period = 1 / settings["control_rate"]
        self._timer = self.create_timer(self._period, self._on_timer)
        self.get_logger().info(self._gate.summary())
        for note in unused(self.given, settings):
            self.get_logger().info(note)
        self.is_open = True
        # A full collection over everything imported would pause a tick for tens of milliseconds.
        gc.freeze()

    def close(self) -> None:
        """Stay until the last command has arrived, and do no more."""
        if self.is_open:
            self.is_open = False
            gc.unfreeze()
            self._output.wait_for_all_acked(Duration(seconds=1))
            time.sleep(_LINGER)
            if self._filtering:
                self._filtering.markers.finish()

    def tick(self) -> None:
        """Decide and publish."""
        if self._filtering:
            self._filtering.updates.poll()
        self._publish(self._gate.tick(self.seconds()))
        if self._period != 1 / self._gate.settings["control_rate"]:
            self._period = 1 / self._gate.settings["control_rate"]
            self._timer.timer_period_ns = round(self._period * 1e9)
            self._timer.reset()

    def finish(self) -> None:
        """Send a last stop, and stay until it has arrived."""
        self._send(self._gate.stop_command())
        self.close()

    def on_parameters(self, changes: list[Any]) -> SetParametersResult:
        """Take all of some changes, or none. A node that is not open checks them when it opens."""
        changed = {entry.name: entry.value for entry in changes if not belongs_to_ros(entry.name)}
        # Deleting a parameter leaves it with no value.
        given = {k: v for k, v in {**self.given, **changed}.items() if v is not None}
        if changed and self.is_open:
            try:
                self._apply(self.settings_of(given), list(changed))
            except Exception as error:
                reason = str(error) if isinstance(error, SafetyFilterError) else repr(error)
                self.get_logger().warning(f"A change of parameters is refused: {reason}")
                return SetParametersResult(successful=False, reason=reason)
            self.get_logger().info(f"Changed {', '.join(changed)}. {self._gate.summary()}")
        self.given = given
        return SetParametersResult(successful=True)

    def _apply(self, settings: Settings, changed: list[str]) -> None:
        old = self._gate.settings
        for name in (*changed, *old, *settings):
            entry = self.declaration_of(name, settings)
            if entry and entry.fixed and old.get(name) != settings.get(name):
                raise ConfigurationError(f"{name} is set at start-up only; {self.RESTART}")
        if self._filtering and settings["robot.max_velocity"]:
            self._filtering.updates.apply(settings, changed)
        elif isinstance(self._gate, ZonesAlone) and not settings["robot.max_velocity"]:
            self._gate.configure(settings)
        else:
            raise ConfigurationError(f"the filter is chosen at start-up only; {self.RESTART}")

    def _locate(self, target: str, source: str, now: float) -> Vector:
        timeout = self._gate.settings["transform_timeout"]
        return self._transforms.locate(target, source, now, now, timeout)

    def _on_timer(self) -> None:
        if self._filtering or not self._gate.is_asked(self.seconds()):
            self.tick()

    def _on_odometry(self, message: Odometry) -> None:
        self._gate.receive_odometry(self.seconds(), message)

    def _on_command(self, message: object) -> None:
        self._gate.receive_command(self.seconds(), planar_twist(message))
        if not self._filtering:
            self.tick()

    def _on_stop(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._gate.request_stop(request.data)
        if request.data:
            self._send(self._gate.stop_command())
        response.success, response.message = True, "stopped" if request.data else "released"
        return response

    def _hold(self, cause: str = "new parameters are being applied") -> None:
        self._publish(self._gate.halt(self.seconds(), "waiting", cause))

    def _send(self, command: Vector) -> None:
        frame = self._gate.body_frame
        self._output.publish(messages.command_message(self._output_type, command, self, frame))

    def _status_of(self, decision: Decision) -> DiagnosticStatus:
        more = self._filtering.values() if self._filtering else {}
        if self._inputs and decision.word in _WANTING:
            more["inputs"] = self._inputs
        return messages.status_message(self._name, decision, more)

    def _publish(self, decision: Decision) -> None:
        if decision.command is not None:
            self._send(decision.command)
        self._last_status = self._status_of(decision)
        self._status.publish(self._last_status)
        if decision.cause and decision.word != self._word:
            self._warn(decision.word, self._last_status.message)
        self._word = decision.word
        self._zones.draw()
        if self._filtering:
            self._filtering.markers.update(self._filtering.supervisor, decision)

    def chores(self) -> None:
        """Watch the clock, publish diagnostics, and look at who is on the topics."""
        if not self.is_open:
            return
        now = self.get_clock().now()
        if now.nanoseconds == self._clock_seen:
            # The timer stands still too, so nothing else would stop the robot.
            self._gate.reset()
            self._hold("the clock stands still; check /clock, or unset use_sim_time")
        self._clock_seen = now.nanoseconds
        report = DiagnosticArray(status=[self._last_status])
        report.header.stamp = now.to_msg()
        self._diagnostics.publish(report)
        self._check_peers()
        self._sensors.report(self._warn)
        if self._filtering:
            self._filtering.report(self._warn)
        if self._word in _WANTING:
            said, self._inputs = (
                self._inputs,
                survey(self, () if self._filtering else (self._odometry,)),
            )
            if self._inputs != said:
                self.get_logger().warning(f"{self._last_status.message}. Inputs: {self._inputs}")

    def _check_peers(self) -> None:
        topic_in, topic_out = self._input.topic_name, self._output.topic_name
        for peers, topic, kind, parameter in (
            (
                self.get_publishers_info_by_topic,
                topic_in,
                self._input_type,
                "enable_stamped_cmd_vel",
            ),
            (self.get_subscriptions_info_by_topic, topic_out, self._output_type, "stamped_output"),
        ):
            for other in {peer.topic_type.rsplit("/")[-1] for peer in peers(topic)}:
                if other != kind.__name__ and other in ("Twist", "TwistStamped"):
                    value = str(other == "TwistStamped").lower()
                    self._warn(
                        topic, f"Another node uses {other} on {topic}; set {parameter} to {value}"
                    )

    def _warn(self, subject: str, text: str) -> None:
        now = time.monotonic()
        if now >= self._logged.get(subject, now):
            self._logged[subject] = now + _REPEAT_AFTER
            self.get_logger().warning(text)


class SafetyFilterNode(GateNode):
    """It is open from the start, and always has the filter."""

    _gate: Supervisor

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        settings = self.initial_settings()
        self.open(settings, Topics())
        declare(self, settings, partial(self.declaration_of, settings=settings))
        self.add_on_set_parameters_callback(self.on_parameters)

    def initial_settings(self) -> Settings:
        """Return the settings to start with."""
        return self.settings_of(self.given)


def main() -> int:
    """Run the node."""
    return run_node(SafetyFilterNode)


if __name__ == "__main__":
    sys.exit(main())
