"""What `safety_filter` and `collision_monitor` share: topics, timers and parameters."""

from __future__ import annotations

import gc
import math
import struct
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from rclpy.time import Time
from std_srvs.srv import SetBool

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import ConfigurationError, SafetyFilterError
from pwa_safety_filter.parameters import Config, filter_config
from pwa_safety_filter.parameters.advice import advice
from pwa_safety_filter.parameters.config import FilterConfig
from pwa_safety_filter.parameters.declarations import belongs_to_ros, declaration
from pwa_safety_filter.parameters.precedence import warn_of_unused
from pwa_safety_filter.parameters.types import Parameter
from pwa_safety_filter.parameters.zones import zone_declaration
from pwa_safety_filter.ros import conversions
from pwa_safety_filter.ros.graph_diagnostics import mismatched_commands, other_publishers, survey
from pwa_safety_filter.ros.odometry_topic import OdometryTopic
from pwa_safety_filter.ros.process import ConfiguredNode
from pwa_safety_filter.ros.runtime.cdr import twist_of
from pwa_safety_filter.ros.sensor_topics import SensorTopics
from pwa_safety_filter.ros.tf import Transforms
from pwa_safety_filter.ros.zone_topics import ZoneTopics
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.base import Arrivals, Supervisor
from pwa_safety_filter.supervision.decision import Decision
from pwa_safety_filter.supervision.stop import StopRequired
from pwa_safety_filter.supervision.zone_supervisor import ZoneSupervisor

if TYPE_CHECKING:
    from pwa_safety_filter.ros.filter_services import FilterServices

_REPEAT_AFTER = 5.0  # seconds before the same status word is logged again
_LINGER = 0.1  # seconds for the last stop to leave, if no subscriber acknowledges it


class Topics(NamedTuple):
    """The names of a node's main topics."""

    commands: str = "cmd_vel_nominal"
    output: str = "cmd_vel"
    odometry: str = "odom"
    docking: str | None = None


class BaseNode(ConfiguredNode):
    """Once open, it publishes a checked command or a stop.

    With the filter it does so at the control rate. Zones alone answer each command at once.
    """

    RESTART = "restart the node"

    def __init__(self, name: str):
        super().__init__(name)
        self._name, self.is_open = self.get_fully_qualified_name(), False
        warn_of_unused(self.layers, self._name)

    def config_of(self, given: Mapping[str, Any]) -> Config:
        """Check this node's parameters."""
        return filter_config(given)

    def declaration_of(self, name: str, config: Config) -> Parameter | None:
        """Return the declaration of a name in that configuration."""
        return declaration(name) or zone_declaration(name)

    def open(self, config: Config, topics: Topics) -> None:
        """Build the supervision, and connect it."""
        self._transforms = Transforms(self)
        self._filter_services: FilterServices | None = None
        self._supervisor: Supervisor
        if isinstance(config, FilterConfig):
            self._open_filter(config)
        else:
            self._supervisor = ZoneSupervisor(config, self._locate, self._transforms.locate)
        self._status_word: StatusWord | None = None
        self._clock_seen, self._inputs, self._rivals = -1.0, "", ""
        self._decision = Decision(None, StatusWord.WAITING)
        self._logged: dict[str, float] = {}

        self._input_type, self._output_type = conversions.command_types(config)
        self._outgoing = self._output_type()  # used again: building one would delay each command
        with conversions.naming("the output's topic", topics.output):
            self._output = self.create_publisher(self._output_type, topics.output, 1)
        self._input = self._listen("the input's topic", topics.commands, False)
        if topics.docking:
            self._listen("docking_topic", topics.docking, True)
        self._status = self.create_publisher(DiagnosticStatus, "~/status", 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._odometry = OdometryTopic(self, self._supervisor, topics.odometry, self._on_odometry)
        self._sensors = SensorTopics(self, self._supervisor, self._odometry.drain)
        self._zones = ZoneTopics(self, self._supervisor)
        self.create_service(SetBool, "~/stop", self._on_stop)
        self._period = config.period
        self._timer = self.create_timer(self._period, self._on_timer)
        self.get_logger().info(self._supervisor.summary())
        for note in advice(self.given, config):
            self.get_logger().warning(note)
        self.is_open = True
        # A full collection over everything imported would pause a tick for tens of milliseconds.
        gc.freeze()

    def _open_filter(self, config: FilterConfig) -> None:
        # Imported here, since the filter's solvers take 40 MB that zones alone do not need.
        from pwa_safety_filter.ros.filter_services import FilterServices
        from pwa_safety_filter.supervision.filter_snapshot import FilterSnapshot
        from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor

        self._supervisor = supervisor = FilterSupervisor(
            FilterSnapshot.load(config),
            self._locate,
            worker=ThreadPoolExecutor(1),
            recall=self._transforms.locate,
        )
        self._filter_services = FilterServices(self, supervisor, self._locate, self._hold)

    def _listen(self, parameter: str, topic: str, is_docking: bool) -> Any:
        take = partial(self._on_command, is_docking=is_docking)
        with conversions.naming(parameter, topic):
            found = self.create_subscription(
                self._input_type, topic, take, conversions.NEWEST, raw=True
            )
        if found.topic_name == self._output.topic_name:
            raise ConfigurationError(
                f"{topic} and {self._output.topic} are both {found.topic_name}, so the planner "
                "would bypass the filter; remap one"
            )
        if is_docking and found.topic_name == self._input.topic_name:
            raise ConfigurationError(
                f"docking_topic is the input, {found.topic_name}, so every command would ignore "
                "obstacles; name another topic"
            )
        return found

    def close(self) -> None:
        """Stay until the last command has arrived, and do no more."""
        if self.is_open:
            self.is_open = False
            gc.unfreeze()
            self._output.wait_for_all_acked(Duration(seconds=1))
            time.sleep(_LINGER)
            if self._filter_services:
                self._filter_services.markers.finish()

    def tick(self) -> None:
        """Decide and publish."""
        self._odometry.drain()
        if self._filter_services:
            self._filter_services.updates.poll()
        self._publish(self._supervisor.tick(self.seconds()))
        if self._period != self._supervisor.config.period:
            self._period = self._supervisor.config.period
            self._timer.timer_period_ns = round(self._period * 1e9)
            self._timer.reset()

    def finish(self) -> None:
        """Send a last stop, and stay until it has arrived."""
        self._send(self._supervisor.stop_command())
        self.close()

    def on_parameters(self, changes: list[Any]) -> SetParametersResult:
        """Take all of some changes, or none. A node that is not open checks them when it opens."""
        changed = {entry.name: entry.value for entry in changes if not belongs_to_ros(entry.name)}
        # Deleting a parameter leaves it with no value.
        given = {k: v for k, v in {**self.given, **changed}.items() if v is not None}
        if changed and self.is_open:
            try:
                self._apply(self.config_of(given), list(changed))
            except Exception as error:
                reason = str(error) if isinstance(error, SafetyFilterError) else repr(error)
                self.get_logger().warning(f"A change of parameters is refused: {reason}")
                return SetParametersResult(successful=False, reason=reason)
            self.get_logger().info(f"Changed {', '.join(changed)}. {self._supervisor.summary()}")
        self.given = given
        return SetParametersResult(successful=True)

    def _apply(self, config: Config, changed: list[str]) -> None:
        old, new = self._supervisor.config.settings, config.settings
        for name in (*changed, *old, *new):
            entry = self.declaration_of(name, config)
            if entry and entry.fixed and old.get(name) != new.get(name):
                raise ConfigurationError(f"{name} is set at start-up only; {self.RESTART}")
        if self._filter_services and isinstance(config, FilterConfig):
            self._filter_services.updates.apply(config, changed)
        elif isinstance(self._supervisor, ZoneSupervisor) and not isinstance(config, FilterConfig):
            self._supervisor.configure(config)
        else:
            raise ConfigurationError(f"the filter is chosen at start-up only; {self.RESTART}")

    def _locate(self, target: str, source: str, now: float) -> Vector:
        timeout = self._supervisor.config.node.transform_timeout
        return self._transforms.locate(target, source, now, now, timeout)

    def _on_timer(self) -> None:
        if self._filter_services or not self._supervisor.is_asked(self.seconds()):
            self.tick()

    def _on_odometry(self, now: float, arrivals: Arrivals) -> None:
        self._supervisor.receive_odometries(now, arrivals)

    def _on_command(self, data: bytes, is_docking: bool) -> None:
        try:
            command = twist_of(data, self._input_type)
        except struct.error:  # one that is cut short is invalid, and stops the robot
            command = math.nan, math.nan, math.nan
        self._supervisor.receive_command(self.seconds(), command, is_docking)
        if not self._filter_services:
            self.tick()

    def _on_stop(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._supervisor.request_stop(request.data)
        if request.data:
            self._send(self._supervisor.stop_command())
        response.success, response.message = True, "stopped" if request.data else "released"
        return response

    def _hold(self, reason: str = "new parameters are being applied") -> None:
        stop = StopRequired(StatusWord.WAITING, reason)
        self._publish(self._supervisor.halt(self.seconds(), stop))

    def _send(self, command: Vector) -> None:
        frame = self._supervisor.body_frame
        self._output.publish(conversions.fill_command(self._outgoing, command, self, frame))

    def _status_of(self, decision: Decision) -> DiagnosticStatus:
        more = self._filter_services.values() if self._filter_services else {}
        if self._inputs and decision.status.lacks_input:
            more["inputs"] = self._inputs
        if self._rivals:
            more["other_publishers"] = self._rivals
        return conversions.status_message(self._name, decision, more)

    def _publish(self, decision: Decision) -> None:
        if decision.command is not None:
            self._send(decision.command)
        self._decision = decision
        if self._status.get_subscription_count():
            self._status.publish(self._status_of(decision))
        if decision.reason and decision.status is not self._status_word:
            self._warn(decision.status, conversions.status_text(decision))
        self._status_word = decision.status
        with self._survives("Drawing the zones"):
            self._zones.draw()
        if self._filter_services:
            with self._survives("Drawing the markers"):
                self._filter_services.markers.update(self._filter_services.supervisor, decision)

    @contextmanager
    def _survives(self, task: str) -> Iterator[None]:
        """Log an exception in a task that no command depends on, and go on."""
        try:
            yield
        except Exception as error:
            self._warn(task, f"{task} failed with {type(error).__name__}: {error}")

    def chores(self) -> None:
        """Watch the clock, publish diagnostics, and look at who is on the topics."""
        if not self.is_open:
            return
        self._odometry.drain()
        self._transforms.drain()
        now = self.get_clock().now()
        if now.nanoseconds == self._clock_seen:
            # The timer stands still too, so nothing else would stop the robot.
            self._supervisor.reset()
            self._hold("the clock stands still; check /clock, or unset use_sim_time")
        self._clock_seen = now.nanoseconds
        with self._survives("Reporting"):
            self._report(now)

    def _report(self, now: Time) -> None:
        self._report_rivals()
        report = DiagnosticArray(status=[self._status_of(self._decision)])
        report.header.stamp = now.to_msg()
        self._diagnostics.publish(report)
        for topic, text in mismatched_commands(self, self._input, self._output):
            self._warn(topic, text)
        self._sensors.report(self._warn)
        if self._filter_services:
            self._filter_services.report(self._warn)
        if self._status_word and self._status_word.lacks_input:
            said = self._inputs
            unneeded = () if self._filter_services else (self._odometry.subscription,)
            self._inputs = survey(self, unneeded)
            if self._inputs != said:
                text = conversions.status_text(self._decision)
                self.get_logger().warning(f"{text}. Inputs: {self._inputs}")

    def _report_rivals(self) -> None:
        said, self._rivals = self._rivals, other_publishers(self, self._output)
        if self._rivals and self._rivals != said:
            self.get_logger().warning(
                f"{self._output.topic_name} is also published by {self._rivals}, whose commands "
                f"reach the base unchecked; remap them to {self._input.topic_name}"
            )

    def _warn(self, subject: str, text: str) -> None:
        now = time.monotonic()
        if now >= self._logged.get(subject, now):
            self._logged[subject] = now + _REPEAT_AFTER
            self.get_logger().warning(text)
