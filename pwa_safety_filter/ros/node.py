"""The node `safety_filter`: topics and timers around the supervisor."""

from __future__ import annotations

import gc
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from std_srvs.srv import SetBool, Trigger

from pwa_safety_filter.core.arrays import Vector
from pwa_safety_filter.errors import ConfigurationError
from pwa_safety_filter.parameters import Settings, validate
from pwa_safety_filter.parameters.layers import NODE_NAME, warn_of_unused
from pwa_safety_filter.ros import messages
from pwa_safety_filter.ros.descriptors import declare
from pwa_safety_filter.ros.markers import Markers
from pwa_safety_filter.ros.runtime import ConfiguredNode, run_node
from pwa_safety_filter.ros.sensors import Sensors
from pwa_safety_filter.ros.transforms import Transforms
from pwa_safety_filter.ros.updates import Updates
from pwa_safety_filter.supervision.frames import planar_twist
from pwa_safety_filter.supervision.supervisor import Decision, Supervisor
from pwa_safety_filter.supervision.world import World

_REPEAT_AFTER = 5.0  # seconds before the same status word is logged again
_LINGER = 0.1  # seconds for the last stop to leave, if no subscriber acknowledges it


class SafetyFilterNode(ConfiguredNode):
    """Publishes a checked command, or a stop, at the control rate."""

    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self._name = self.get_fully_qualified_name()
        warn_of_unused(self.layers, self._name)
        settings = self.initial_settings()
        self._supervisor = Supervisor(
            World.load(settings), self._locate, worker=ThreadPoolExecutor(1)
        )
        declare(self, settings)
        self._transforms, self._markers = Transforms(self), Markers(self)
        self._updates = Updates(self, self._supervisor, self._locate, self._hold)
        self._last_status = self._status_of(Decision(None, "waiting"))
        self._word, self._clock_seen = "", -1.0
        self._logged: dict[str, float] = {}

        self._input_type, self._output_type = messages.command_types(settings)
        self._output = self.create_publisher(self._output_type, "cmd_vel", 1)
        self._input = self.create_subscription(
            self._input_type, "cmd_vel_nominal", self._on_command, messages.NEWEST
        )
        if self._input.topic_name == self._output.topic_name:
            raise ConfigurationError(
                f"cmd_vel_nominal and cmd_vel are both {self._output.topic_name}, so the planner "
                "would bypass the filter; remap one"
            )
        self._status = self.create_publisher(DiagnosticStatus, "~/status", 10)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.create_subscription(Odometry, "odom", self._on_odometry, messages.NEWEST)
        self._sensors = Sensors(self, self._supervisor)
        self.create_service(SetBool, "~/stop", self._on_stop)
        self.create_service(SetBool, "~/bypass", self._on_bypass)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self._period = self._supervisor.world.filter.period
        self._timer = self.create_timer(self._period, self.tick)
        self.get_logger().info(self._supervisor.world.summary())
        for warning in self._supervisor.world.filter.warnings():
            self.get_logger().warning(warning)
        # A full collection over everything imported would pause a tick for tens of milliseconds.
        gc.freeze()

    def initial_settings(self) -> Settings:
        """Return the settings to start with."""
        return validate(self.given)

    def tick(self) -> None:
        """Decide and publish."""
        self._updates.poll()
        self._publish(self._supervisor.tick(self.seconds()))
        if self._period != self._supervisor.world.filter.period:
            self._period = self._supervisor.world.filter.period
            self._timer.timer_period_ns = round(self._period * 1e9)
            self._timer.reset()

    def finish(self) -> None:
        """Send a last stop, and stay until it has arrived."""
        self._send(self._supervisor.stop_command())
        self._output.wait_for_all_acked(Duration(seconds=1))
        time.sleep(_LINGER)
        self._markers.finish()

    def _locate(self, target: str, source: str, now: float) -> Vector:
        timeout = self._supervisor.settings["transform_timeout"]
        return self._transforms.locate(target, source, now, timeout)

    def _on_odometry(self, message: Odometry) -> None:
        self._supervisor.receive_odometry(self.seconds(), message)

    def _on_command(self, message: object) -> None:
        self._supervisor.receive_command(self.seconds(), planar_twist(message))

    def _on_stop(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        self._supervisor.request_stop(request.data)
        if request.data:
            self._send(self._supervisor.stop_command())
        response.success, response.message = True, "stopped" if request.data else "released"
        return response

    def _on_bypass(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        answer = self._supervisor.request_bypass(self.seconds(), request.data)
        response.success, response.message = answer
        return response

    def _on_reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, self._supervisor.clear_mismatch()
        return response

    def _hold(self, cause: str = "new parameters are being applied") -> None:
        self._publish(self._supervisor.halt(self.seconds(), "waiting", cause))

    def _send(self, command: Vector) -> None:
        frame = self._supervisor.body_frame
        self._output.publish(messages.command_message(self._output_type, command, self, frame))

    def _status_of(self, decision: Decision) -> DiagnosticStatus:
        tally, risk = self._supervisor.tally, self._supervisor.world.filter.step_risk
        return messages.status_message(self._name, decision, tally, risk)

    def _publish(self, decision: Decision) -> None:
        if decision.command is not None:
            self._send(decision.command)
        self._last_status = self._status_of(decision)
        self._status.publish(self._last_status)
        if decision.cause and decision.word != self._word:
            self._warn(decision.word, self._last_status.message)
        self._word = decision.word
        self._markers.update(self._supervisor, decision)

    def chores(self) -> None:
        """Watch the clock, publish diagnostics, and look for peers of the other Twist type."""
        now = self.get_clock().now()
        if now.nanoseconds == self._clock_seen:
            # The timer stands still too, so nothing else would stop the robot.
            self._supervisor.reset()
            self._hold("the clock stands still; check /clock, or unset use_sim_time")
        self._clock_seen = now.nanoseconds
        report = DiagnosticArray(status=[self._last_status])
        report.header.stamp = now.to_msg()
        self._diagnostics.publish(report)
        self._check_peers()
        self._sensors.report(self._warn)
        tally, risk = self._supervisor.tally, self._supervisor.world.filter.step_risk
        if tally.refutes(risk):
            self._warn(
                "exceeded",
                f"The margins were exceeded in {tally.exceeded} of {tally.steps} steps, but the "
                f"risk is set to {risk:.2g} a step, so the bound does not hold; calibrate again",
            )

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


def main() -> int:
    """Run the node."""
    sys.setswitchinterval(2e-4)  # so that building a map on another thread barely delays a tick
    return run_node(SafetyFilterNode)


if __name__ == "__main__":
    sys.exit(main())
