"""What a node has only when the filter runs: maps, markers, the bypass and the statistics."""

from __future__ import annotations

from collections.abc import Callable

from std_srvs.srv import SetBool, Trigger

from pwa_safety_filter.perception.ground_coverage import NO_DROPS, misgiving, ruled_out
from pwa_safety_filter.ros.discovery import AnyOf
from pwa_safety_filter.ros.markers import Markers
from pwa_safety_filter.ros.process import ConfiguredNode
from pwa_safety_filter.ros.reconfiguration import Reconfiguration
from pwa_safety_filter.supervision.filter_supervisor import FilterSupervisor
from pwa_safety_filter.supervision.frames.conversions import Locate

_WITH_COVARIANCE = ("PoseWithCovarianceStamped", "Odometry")


class FilterServices:
    """`hold` is as for `Reconfiguration`."""

    def __init__(
        self,
        node: ConfiguredNode,
        supervisor: FilterSupervisor,
        locate: Locate,
        hold: Callable[[], None],
    ):
        self._node, self.supervisor = node, supervisor
        self.markers, self.updates = Markers(node), Reconfiguration(node, supervisor, locate, hold)
        node.create_service(SetBool, "~/bypass", self._on_bypass)
        node.create_service(Trigger, "~/reset", self._on_reset)
        node.create_service(Trigger, "~/clear", self._on_clear)
        if topic := supervisor.config.localisation.topic:
            receive = supervisor.localisation.receive
            AnyOf(node, "localisation.topic", topic, _WITH_COVARIANCE, receive, latched=True)
        for warning in supervisor.snapshot.filter.warnings():
            node.get_logger().warning(warning)
        for source in supervisor.sensors.sources.values() if supervisor.sensors else ():
            if text := misgiving(source):
                node.get_logger().warning(text)
        self._covered_drops: bool | None = None  # as the log last said

    def values(self) -> dict[str, str]:
        """Return the claimed risk, the shares seen so far and the cover of drops."""
        filter_ = self.supervisor.snapshot.filter
        steps, stops = filter_.checked_steps, filter_.checked_stops
        numbers = {
            "step_risk": filter_.step_risk,
            "exceeded_share": steps.share,
            "widening": steps.widening,
            "stop_risk": filter_.stop_risk or 1.0,
            "stop_exceeded_share": stops.share,
            "stop_widening": stops.widening,
            "recovering_share": self.supervisor.recovering_share,
        }
        values = {name: f"{number:.3g}" for name, number in numbers.items()}
        return {**values, "covers_drops": str(filter_.covers_drops).lower()}

    def report(self, warn: Callable[[str, str], None]) -> None:
        """Tell if the margins are exceeded more often than is claimed, and what covers drops."""
        self._report_drops()
        if text := self.supervisor.snapshot.filter.excess():
            warn("exceeded", text)

    def _report_drops(self) -> None:
        """Log whether drops are covered, once every sensor has been read, and at each change."""
        sensors, covers = self.supervisor.sensors, self.supervisor.snapshot.filter.covers_drops
        if not sensors or covers == self._covered_drops:
            return
        sources = sensors.sources.values()
        if covers:
            self._node.get_logger().info("A sensor sees the ground ahead, so drops are covered")
        elif all(source.state.latest or not source.config.enabled for source in sources):
            too_level = "has seen no ground close ahead; pitch it down"
            causes = (f"Sensor {it.name} {ruled_out(it) or too_level}" for it in sources)
            self._node.get_logger().warning(". ".join([NO_DROPS, *causes]))
        else:
            return
        self._covered_drops = covers

    def _on_bypass(self, request: SetBool.Request, response: SetBool.Response) -> SetBool.Response:
        answer = self.supervisor.request_bypass(self._node.seconds(), request.data)
        response.success, response.message = answer
        return response

    def _on_clear(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, self.supervisor.clear_memory()
        return response

    def _on_reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, self.supervisor.clear_mismatch()
        return response
