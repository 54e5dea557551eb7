"""The PettingZoo environment, in which each of several signals has an agent."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from pettingzoo import ParallelEnv

from trm_stochastic.common.arguments import as_list, checked_whole
from trm_stochastic.common.errors import InputError, named, prefixed, shown
from trm_stochastic.gym.agent import Agent, Observe, Reward
from trm_stochastic.gym.course import Course, checked_course, chosen_plans
from trm_stochastic.gym.endings import begun, last_infos, under_way
from trm_stochastic.gym.episode import Episode
from trm_stochastic.gym.view import SignalView
from trm_stochastic.run.bridge.amounts import Quantity
from trm_stochastic.scenario.scenario_file import ScenarioLike, as_scenario
from trm_stochastic.solvers.job import Keep

if TYPE_CHECKING:
    import xarray as xr

Space = gymnasium.Space[Any]
ByAgent = dict[str, Any]


class ParallelSignalEnv(ParallelEnv):  # type: ignore[misc]
    """A PettingZoo environment with an agent for each of several signals, from `parallel_env`.

    Each agent has the name of its signal, and acts as that of a `SignalEnv`. All decide at the same
    instants, and all are truncated at the end of the scenario.

    Attributes:
        scenario: The scenario that runs.
        phases: For each agent, the name of the phase that each action stands for.
        observation_names: For each agent, what each number of the default observation is.

    Examples:
        >>> env = trm.gym.parallel_env("arterial")
        >>> env.phases["A"]
        ['main', 'side']
    """

    def __init__(self, course: Course, agents: list[Agent], has_measures: bool) -> None:
        self._course, self._has_measures = course, has_measures
        self._agents = {agent.name: agent for agent in agents}
        self._episode: Episode | None = None
        self._views: dict[str, SignalView] = {}
        self._seeds = np.random.default_rng()
        self.metadata = {"name": "trm_signals_v0", "render_modes": [], "is_parallelizable": True}
        self.scenario, self.render_mode = course.scenario, None
        self.possible_agents = list(self._agents)
        self.agents: list[str] = []
        self.phases = {agent.name: agent.phases for agent in agents}
        self.observation_names = {agent.name: agent.observation_names for agent in agents}
        self.observation_spaces = {agent.name: agent.observation_space for agent in agents}
        self.action_spaces = {agent.name: agent.action_space for agent in agents}
        self.state_space = gymnasium.spaces.Box(0.0, 1.0, (course.sensor_plan.spans[-1].stop,))

    @property
    def views(self) -> dict[str, SignalView]:
        """Each agent's view of the present episode."""
        begun(self._episode)
        return dict(self._views)

    def observation_space(self, agent: str) -> Space:
        return named("agent", agent, self._agents).observation_space

    def action_space(self, agent: str) -> Space:
        return named("agent", agent, self._agents).action_space

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Begin an episode, as `SignalEnv.reset` does.

        Args:
            seed: The seed of the episode, and of the stream from which later ones are drawn.
            options: There are none, and any are ignored.

        Returns:
            The observations and the infos, each by agent.
        """
        if seed is None:
            seed = int(self._seeds.integers(2**63))
        else:
            seed = checked_whole("seed", seed, 0)
            self._seeds = np.random.default_rng(seed)
        self._episode = episode = Episode(self._course, seed)
        self._views = {name: SignalView(episode, n) for n, name in enumerate(self._agents)}
        self.agents = list(self._agents)
        infos = {name: {**info, "seed": seed} for name, info in self._infos(episode).items()}
        return self._observations(), infos

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ...]:
        """Choose a phase for each signal, and run to the next decision.

        Args:
            actions: The number of a phase for every agent.

        Returns:
            The five values of `SignalEnv.step`, each by agent.
        """
        episode, agents = under_way(self._episode), self._agents
        if not isinstance(actions, Mapping) or actions.keys() != agents.keys():
            self._refuse(actions)
        episode.step([agent.checked(actions[name]) for name, agent in agents.items()])
        infos = self._infos(episode)
        if episode.is_over:
            self.agents = []
            for name, last in zip(agents, last_infos(episode, self._has_measures), strict=True):
                infos[name] |= last
        observations = self._observations()
        rewards = {name: agents[name].reward(view) for name, view in self._views.items()}
        truncated = dict.fromkeys(agents, episode.is_over)
        return observations, rewards, dict.fromkeys(agents, False), truncated, infos

    def state(self) -> Any:
        """Read what a central critic may see.

        Returns:
            The default observations of all agents, end to end.
        """
        return np.concatenate([view.observation for view in self.views.values()])

    def result(self, *, trips: bool = False, keep_counts: bool = False) -> "xr.Dataset":
        """Play the present episode again, and record it.

        Args:
            trips: Follow each vehicle, for `trips`.
            keep_counts: Keep the count of every cell.

        Returns:
            The result, as `SignalEnv.result` gives it.
        """
        keep = Keep(counts=bool(keep_counts), trips=bool(trips), measures=True)
        return begun(self._episode).result(keep)

    def render(self) -> None:
        pass

    def _observations(self) -> ByAgent:
        return {name: self._agents[name].observation(view) for name, view in self._views.items()}

    def _infos(self, episode: Episode) -> ByAgent:
        views = self._views.items()
        return {
            name: {"action_mask": view.action_mask, "time": episode.now} for name, view in views
        }

    def _refuse(self, actions: object) -> None:
        with prefixed("actions"):
            if not isinstance(actions, Mapping):
                raise InputError(f"give a dictionary by agent, not {shown(actions)}")
            for name in actions:
                named("agent", name, self._agents)
            missing = next(name for name in self._agents if name not in actions)
            raise InputError(f"the agent {shown(missing)} has none")


def parallel_env(
    scenario: ScenarioLike,
    signals: str | Iterable[str] | None = None,
    *,
    interval: Quantity = "5 s",
    min_green: Quantity | None = None,
    max_green: Quantity | None = None,
    observation: Observe | None = None,
    observation_space: Space | Mapping[str, Space] | None = None,
    reward: Reward | None = None,
    measures: bool = False,
    render_mode: None = None,
) -> ParallelSignalEnv:
    """Make a PettingZoo environment in which each of several signals has an agent.

    Args:
        scenario: A scenario, the path of its file, or the name of an example.
        signals: The names of the signals and lights that get an agent. The default is all signals,
            or all lights if there is no signal.
        interval: The time from one decision to the next.
        min_green: As for `SignalEnv`.
        max_green: As for `SignalEnv`.
        observation: A function of a `SignalView`, which gives the observation of any agent.
        observation_space: The space of that observation, or a dictionary with one for each agent.
            The default is as for `SignalEnv`.
        reward: A function of a `SignalView`, which gives the reward of any agent.
        measures: Put the measures of its signal and of the network in each agent's last `info`.
        render_mode: It must be `None`. To see an episode, give its `result` to `view`.

    Returns:
        A `ParallelSignalEnv`.

    Examples:
        >>> env = trm.gym.parallel_env("arterial")
        >>> observations, infos = env.reset(seed=1)
        >>> env.agents
        ['A', 'B', 'C']
        >>> observations, rewards, *_, infos = env.step({"A": 0, "B": 1, "C": 0})
    """
    if render_mode is not None:
        raise InputError("render_mode: there is none; to see an episode, view env.result()")
    scenario = as_scenario(scenario)
    plans = chosen_plans(scenario, None if signals is None else as_list(signals), "signals")
    course = checked_course(scenario, plans, interval, min_green, max_green)
    agents = [
        Agent(course, number, observation, _space_of(plan.name, observation_space), reward)
        for number, plan in enumerate(plans)
    ]
    return ParallelSignalEnv(course, agents, bool(measures))


def _space_of(agent: str, given: Space | Mapping[str, Space] | None) -> Space | None:
    # A Dict space is a mapping too.
    if isinstance(given, gymnasium.Space) or not isinstance(given, Mapping):
        return given
    if agent not in given:
        raise InputError(f"observation_space: the agent {shown(agent)} has none")
    return given[agent]
