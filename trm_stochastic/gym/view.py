"""What an agent's own observation and reward are made from."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trm_stochastic.gym.episode import Episode
from trm_stochastic.gym.sequencer import INSTANT
from trm_stochastic.run.bridge.signals import LightHandle, SignalHandle
from trm_stochastic.run.simulation import Simulation

# A green of this many seconds reads as one half.
_HALF_GREEN = 30.0
_MINUTE = 60.0


class SignalView:
    """One signal in a running episode, as your own observation and reward are given it.

    Use it only to read. The road is at the instant of the next decision.

    Attributes:
        memory: A dictionary for your own use, which is empty at the start of each episode.

    Examples:
        >>> def queue_reward(view):
        ...     return -view.signal.queue("west in")
        >>> env = trm.gym.SignalEnv("crossroads", reward=queue_reward)
        >>> observation, info = env.reset(seed=1)
        >>> env.view.phase, env.view.action_mask.tolist()
        (0, [1, 0, 0])
    """

    def __init__(self, episode: Episode, number: int) -> None:
        self._episode, self._number = episode, number
        self.memory: dict[Any, Any] = {}
        self._phases = len(episode.course.phasings[number].names)
        self._span = episode.course.sensor_plan.spans[number]
        self._none, self._all = np.zeros(self._phases, np.int8), np.ones(self._phases, np.int8)

    @property
    def sim(self) -> Simulation:
        """The `Simulation` of this episode, with all its readings and handles."""
        return self._episode.sim

    @property
    def signal(self) -> SignalHandle | LightHandle:
        """The handle of the agent's signal or light."""
        return self._episode.handles[self._number]

    @property
    def phase(self) -> int:
        """The number of the phase that is green, or that follows the present clearance."""
        return self._episode.sequencers[self._number].phase

    @property
    def green_time(self) -> float:
        """The seconds for which that phase has been green, which are negative in a clearance."""
        return self._episode.now - self._episode.sequencers[self._number].green_from

    @property
    def action_mask(self) -> NDArray[np.int8]:
        """For each action, 1 if the signal would follow it in the next step, and otherwise 0."""
        sequencer = self._episode.sequencers[self._number]
        step_end = self._episode.step_end - INSTANT
        mask = (self._all if sequencer.earliest_end < step_end else self._none).copy()
        mask[sequencer.phase] = 1 if sequencer.latest_end >= step_end else 0
        return mask

    @property
    def observation(self) -> NDArray[np.float32]:
        """The default observation."""
        episode = self._episode
        sequencer = episode.sequencers[self._number]
        observation: NDArray[np.float32] = episode.readings[self._span].copy()
        observation[sequencer.phase] = 1.0
        green_time = episode.now - sequencer.green_from
        if green_time > 0:
            observation[self._phases] = green_time / (green_time + _HALF_GREEN)
        if sequencer.earliest_end < episode.step_end - INSTANT:
            observation[self._phases + 1] = 1.0
        return observation

    @property
    def reward(self) -> float:
        """The default reward, which is minus the delay of the last step in vehicle-minutes."""
        episode, zone = self._episode, self._number
        return (episode.earlier_delays[zone] - episode.delays[zone]) / _MINUTE
