"""How whole vehicles follow a light: late at the start of its green, and on into its amber."""

from collections.abc import Callable

import simpy

from trm_stochastic.network.conditions import Conditions
from trm_stochastic.network.network import Lamp
from trm_stochastic.scenario.aspects import AMBER, GREEN, RED
from trm_stochastic.scenario.scenario import Scenario


class LiveLamp:
    """Sets the control that holds what is shown, and after it the factor on the rates."""

    def __init__(
        self, lamp: Lamp, scenario: Scenario, conditions: Conditions, env: simpy.Environment
    ) -> None:
        assert scenario.vehicles is not None
        self._lamp, self._conditions, self._env = lamp, conditions, env
        self._origin, self._duration = env.now, scenario.duration
        self._start_up, self._amber_used = scenario.vehicles.start_up, scenario.vehicles.amber_used
        self._coming: dict[str, simpy.Event] = {}
        self._shown_since = -lamp.age
        if self._aspect == GREEN:
            self._after("open", self._start_up - lamp.age, self._open)
        elif self._aspect == AMBER and lamp.age < self._amber_used:
            self._open()
            self._after("close", self._amber_used - lamp.age, self._close)

    def show(self, aspect: float) -> None:
        self._coming.pop("red", None)
        before = self._aspect
        if aspect == before:
            return
        self._conditions.set(self._lamp.control, aspect, self._now)
        self._shown_since = self._now
        if aspect == GREEN:
            # Vehicles that have not yet stopped for the amber simply go on.
            if self._coming.pop("close", None) is None:
                self._after("open", self._start_up, self._open)
        elif aspect == RED:
            self._close()
        elif before == GREEN:
            self._after("close", self._amber_used, self._close)

    def end_green(self, amber: float) -> None:
        """Go to red by way of an amber, or let the one that is showing run to this length."""
        if "red" in self._coming:
            return
        # A green that nobody has seen needs no amber.
        if self._aspect == GREEN and self._now > max(self._shown_since, 0):
            self.show(AMBER)
        is_amber = self._aspect == AMBER and self._now > 0
        left = self._shown_since + amber - self._now if is_amber else 0.0
        self._after("red", left, lambda: self.show(RED))

    @property
    def _aspect(self) -> float:
        return self._conditions.values[self._lamp.control]

    @property
    def _now(self) -> float:
        return float(self._env.now - self._origin)

    def _open(self) -> None:
        self._conditions.set(self._lamp.gate, 1.0, self._now)

    def _close(self) -> None:
        self._coming.pop("open", None)
        self._coming.pop("close", None)
        self._conditions.set(self._lamp.gate, 0.0, self._now)

    def _after(self, name: str, delay: float, action: Callable[[], None]) -> None:
        """Act then, unless the name has been taken out of what is coming."""

        def act(event: simpy.Event) -> None:
            if self._coming.get(name) is event:
                del self._coming[name]
                action()

        if delay <= 0:
            action()
        elif self._now + delay < self._duration:
            self._coming[name] = event = self._env.timeout(delay)
            event.callbacks.append(act)
        else:  # so that no event outlasts the run
            self._coming[name] = self._env.event()
