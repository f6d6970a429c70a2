"""The lifecycle node `collision_monitor`, which takes the place of Nav2's."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rclpy.lifecycle import LifecycleNodeMixin, LifecycleState, TransitionCallbackReturn

from pwa_safety_filter.errors import SafetyFilterError
from pwa_safety_filter.parameters import Config
from pwa_safety_filter.parameters.collision_monitor import (
    monitor_config,
    monitor_declaration,
    public,
)
from pwa_safety_filter.parameters.precedence import MONITOR_NAME
from pwa_safety_filter.parameters.types import Parameter
from pwa_safety_filter.ros.base_node import BaseNode, Topics
from pwa_safety_filter.ros.nav2_interfaces import Nav2Interfaces
from pwa_safety_filter.ros.parameter_descriptors import declare
from pwa_safety_filter.ros.process import run_node
from pwa_safety_filter.supervision.decision import Decision

_DONE, _FAILED = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
_KINDS = ("timer", "subscription", "service", "publisher")


class CollisionMonitor(LifecycleNodeMixin, BaseNode):
    """It reads its parameters when it is configured, and passes commands only while active."""

    RESTART = "clean the node up, set it, and configure the node again"

    def __init__(self) -> None:
        BaseNode.__init__(self, MONITOR_NAME)
        LifecycleNodeMixin.__init__(self)
        self._nav2: Nav2Interfaces | None = None
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)
        self._lasting = self._entities()
        self.add_on_set_parameters_callback(self.on_parameters)
        if self.given.get("autostart_node") is not True:
            self.get_logger().info("Unconfigured: waiting for a lifecycle manager")
        elif self.trigger_configure() == _DONE:
            self.trigger_activate()

    def config_of(self, given: Mapping[str, Any]) -> Config:
        return monitor_config(given)

    def declaration_of(self, name: str, config: Config) -> Parameter | None:
        return monitor_declaration(name, config)

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Read the parameters and subscribe, or log what is wrong and stay unconfigured."""
        self.remove_on_set_parameters_callback(self.on_parameters)
        try:
            config = self.config_of(self.given)
            monitor = config.monitor
            topics = Topics(
                monitor.cmd_vel_in_topic,
                monitor.cmd_vel_out_topic,
                monitor.odom_topic,
                monitor.docking_topic,
            )
            self.open(config, topics)
            self._supervisor.shares_output = True
            self._supervisor.set_active(False)
            self._nav2 = Nav2Interfaces(self, config)
            find = partial(monitor_declaration, config=config)
            declare(self, public(self.given, config.settings), find, lock=False)
        except Exception as error:
            reason = str(error) if isinstance(error, SafetyFilterError) else repr(error)
            self.get_logger().error(f"Cannot configure {self.get_fully_qualified_name()}: {reason}")
            self._close()
            return _FAILED
        finally:
            self.add_on_set_parameters_callback(self.on_parameters)
        return _DONE

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Begin to pass commands."""
        self._supervisor.set_active(True)
        if self._nav2:
            self._nav2.activate()
        return _DONE

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Stop the robot, since a base may hold its last command."""
        if self.is_open and self._supervisor.active:
            self._supervisor.set_active(False)
            self._send(self._supervisor.stop_command())
        if self._nav2:
            self._nav2.deactivate()
        return _DONE

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Give up all that configuring made."""
        self.on_deactivate(state)
        self._close()
        return _DONE

    on_shutdown = on_error = on_cleanup

    def finish(self) -> None:
        """Stop the robot if the node is active, and break the bond."""
        self.on_cleanup(LifecycleState("", 0))

    def _publish(self, decision: Decision) -> None:
        super()._publish(decision)
        if self._nav2 and self._supervisor.is_asked(self.seconds()):
            self._nav2.report(decision)

    def _change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """rclpy raises for a transition that the state does not have, which would end the node."""
        try:
            return change(request, response)
        except RuntimeError as error:
            self.get_logger().warning(f"A transition is refused: {error}")
            return response

    def _entities(self) -> list[tuple[str, Any]]:
        return [(kind, it) for kind in _KINDS for it in getattr(self, f"{kind}s")]

    def _close(self) -> None:
        self.close()
        self._nav2 = None
        for kind, entity in self._entities():
            is_clock = kind == "subscription" and entity.topic_name == "/clock"
            if (kind, entity) not in self._lasting and not is_clock:
                getattr(self, f"destroy_{kind}")(entity)


def main() -> int:
    """Run the node."""
    return run_node(CollisionMonitor)


if __name__ == "__main__":
    sys.exit(main())
