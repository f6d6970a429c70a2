"""The bond, the toggle service and the state topic, each where its messages are installed."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from pwa_safety_filter.parameters import Config
from pwa_safety_filter.ros.bond import Bond
from pwa_safety_filter.ros.conversions import naming
from pwa_safety_filter.status import StatusWord
from pwa_safety_filter.supervision.decision import Decision

_ACTIONS = ("", "stop", "slowdown", "approach", "limit")  # by their numbers in the message


class Nav2Interfaces:
    """For each that is missing, the log says what to do instead."""

    def __init__(self, node: Node, config: Config):
        self._node, self._bond, self._state, self._reported = node, None, None, ""
        log = node.get_logger()
        try:
            if config.monitor.bond_heartbeat_period:
                self._bond = Bond(node, config.monitor.bond_heartbeat_period)
        except ImportError:
            log.warning(
                "The package bond is not installed, so Nav2's lifecycle manager would take this "
                "node for dead; install it, or set the manager's bond_timeout to 0.0"
            )
        try:
            from nav2_msgs.srv import Toggle

            node.create_service(Toggle, "~/toggle", self._on_toggle)
        except ImportError:
            log.info("There is no ~/toggle without nav2_msgs/Toggle; set the parameter enabled")
        if topic := config.monitor.state_topic:
            try:
                from nav2_msgs.msg import CollisionMonitorState
            except ImportError:
                log.warning(
                    f"state_topic is {topic}, but nav2_msgs/CollisionMonitorState is not "
                    "installed; install nav2_msgs, or read ~/status"
                )
            else:
                with naming("state_topic", topic):
                    self._state = node.create_publisher(CollisionMonitorState, topic, 10)

    def activate(self) -> None:
        """Form the bond."""
        self._reported = ""
        if self._bond:
            self._bond.form()

    def deactivate(self) -> None:
        """Break the bond."""
        if self._bond:
            self._bond.end()

    def report(self, decision: Decision) -> None:
        """Publish the state, if another zone than before has the say."""
        if decision.scale:
            _, name, action = decision.scale
        elif decision.status is StatusWord.BYPASSED:
            name = action = ""
        else:
            name = "invalid source" if decision.sensor else decision.status.value
            action = "stop"
        if self._state and name != self._reported:
            number = _ACTIONS.index(action)
            self._state.publish(self._state.msg_type(polygon_name=name, action_type=number))
        self._reported = name

    def _on_toggle(self, request: Any, response: Any) -> Any:
        (result,) = self._node.set_parameters([Parameter("enabled", value=request.enable)])
        response.success = result.successful
        response.message = result.reason or f"the zones are {'on' if request.enable else 'off'}"
        return response
