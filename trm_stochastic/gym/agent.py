"""One agent's side of an environment: its spaces, and what it is told after each step."""

import math
from collections.abc import Callable
from numbers import Real
from operator import index
from typing import Any

import numpy as np
from gymnasium import spaces

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.gym.course import Course
from trm_stochastic.gym.episode import Episode
from trm_stochastic.gym.view import SignalView

Observe = Callable[[SignalView], Any]
Reward = Callable[[SignalView], float]
_LARGEST = float(np.finfo(np.float32).max)


class Agent:
    def __init__(
        self,
        course: Course,
        number: int,
        observe: Observe | None,
        space: spaces.Space[Any] | None,
        reward: Reward | None,
    ) -> None:
        _check_functions(observe, space, reward)
        self.name, self.phases = course.plans[number].name, course.phasings[number].names
        self.action_space: spaces.Discrete[np.int64] = spaces.Discrete(len(self.phases))
        self.observation_names = course.sensor_plan.names[number] if observe is None else None
        self._observe, self._reward, self._has_own_space = observe, reward, space is not None
        if space is not None:
            self.observation_space = space
        elif observe is None:
            shape = (len(course.sensor_plan.names[number]),)
            self.observation_space = spaces.Box(0.0, 1.0, shape, np.float32)
        else:
            first = _numbers(observe(SignalView(Episode(course, 0), number)))
            self.observation_space = spaces.Box(-_LARGEST, _LARGEST, first.shape, np.float32)

    def checked(self, action: Any) -> int:
        try:
            phase = index(action)
        except TypeError:
            phase = -1
        if not 0 <= phase < len(self.phases):
            raise InputError(
                f"the action for {shown(self.name)} must be the number of a phase, "
                f"from 0 to {len(self.phases) - 1}, not {shown(action)}"
            )
        return phase

    def observation(self, view: SignalView) -> Any:
        if self._observe is None:
            return view.observation
        observation, space = self._observe(view), self.observation_space
        if isinstance(space, spaces.Box):
            observation = _numbers(observation, space.dtype)
        if observation not in space:
            hint = "" if self._has_own_space else "; give finite numbers, always as many"
            raise InputError(
                f"observation: {shown(observation)} at {view.sim.now:g} s is not in the "
                f"observation_space of {shown(self.name)}{hint}"
            )
        return observation

    def reward(self, view: SignalView) -> float:
        if self._reward is None:
            return view.reward
        reward = self._reward(view)
        if not isinstance(reward, Real) or not math.isfinite(reward):
            raise InputError(f"reward: {shown(reward)} at {view.sim.now:g} s is no finite number")
        return float(reward)


def _check_functions(observe: object, space: object, reward: object) -> None:
    for name, function in (("observation", observe), ("reward", reward)):
        if function is not None and not callable(function):
            raise InputError(f"{name}: give a function of a SignalView, not {shown(function)}")
    if space is not None and observe is None:
        raise InputError("observation_space: it goes with an observation of your own")
    if space is not None and not isinstance(space, spaces.Space):
        raise InputError(f"observation_space: give a Gymnasium space, not {shown(space)}")


def _numbers(observation: Any, dtype: Any = np.float32) -> np.ndarray:
    try:
        return np.array(observation, dtype, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(
            f"observation: {shown(observation)} is no array of numbers; "
            "give an observation_space that describes it"
        ) from None
