"""The Gymnasium environment, in which one agent runs one signal."""

from typing import TYPE_CHECKING, Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.errors import InputError, shown, suggest
from trm_stochastic.gym.agent import Agent, Observe, Reward
from trm_stochastic.gym.course import checked_course, chosen_plans
from trm_stochastic.gym.endings import begun, last_infos, under_way
from trm_stochastic.gym.episode import Episode
from trm_stochastic.gym.view import SignalView
from trm_stochastic.run.bridge.amounts import Quantity
from trm_stochastic.scenario.scenario_file import ScenarioLike, as_scenario
from trm_stochastic.solvers.job import Keep

if TYPE_CHECKING:
    import xarray as xr

ENV_ID, ENTRY_POINT = "trm/Signal-v0", "trm_stochastic.gym:SignalEnv"


class SignalEnv(gymnasium.Env[Any, Any]):
    """A Gymnasium environment in which an agent picks the phases of one signal or light.

    The agent takes the place of that signal's plan and controller. All else runs as the scenario
    says. An episode lasts the scenario's duration, and then it is truncated.

    Args:
        scenario: A scenario, the path of its file, or the name of an example.
        signal: The name of the signal or the light. It may be left out if the scenario has just one
            signal, or no signal and just one light.
        interval: The time from one decision to the next.
        min_green: The shortest green of a phase that has none of its own. The default is the one
            that the signal's controller states, or else 5 s.
        max_green: The longest green of a phase that has none of its own. The default is the one
            that the signal's controller states, or else there is no limit.
        observation: A function of a `SignalView` that gives the observation, in place of the
            default.
        observation_space: The space of that observation. The default holds any finite numbers, in
            the shape that the function gives when it is tried at time 0.
        reward: A function of a `SignalView` that gives the reward, in place of the default.
        measures: Put the measures of the signal and of the network in the last `info`.
        render_mode: It must be `None`. To see an episode, give its `result` to `view`.

    Attributes:
        scenario: The scenario that runs.
        signal: The name of the agent's signal or light.
        phases: The name of the phase that each action stands for.
        observation_names: What each number of the default observation is.

    Examples:
        >>> env = trm.gym.SignalEnv("crossroads")
        >>> env.phases
        ['left turns', 'east-west', 'north-south']
        >>> observation, info = env.reset(seed=1)
        >>> observation, reward, terminated, truncated, info = env.step(1)
        >>> info["time"]
        5.0
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        signal: str | None = None,
        *,
        interval: Quantity = "5 s",
        min_green: Quantity | None = None,
        max_green: Quantity | None = None,
        observation: Observe | None = None,
        observation_space: gymnasium.Space[Any] | None = None,
        reward: Reward | None = None,
        measures: bool = False,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:
            raise InputError("render_mode: there is none; to see an episode, view env.result()")
        scenario = as_scenario(scenario)
        plans = chosen_plans(scenario, None if signal is None else [signal], "signal")
        if len(plans) > 1:
            names = suggest("", [plan.name for plan in plans])
            raise InputError(
                f"signal: the scenario has {len(plans)}, so name the agent's, as in "
                f"signal={shown(plans[0].name)}, or use parallel_env; {names}"
            )
        self._course = checked_course(scenario, plans, interval, min_green, max_green)
        self._agent = agent = Agent(self._course, 0, observation, observation_space, reward)
        self._has_measures = bool(measures)
        self._episode: Episode | None = None
        self.scenario, self.signal, self.phases = self._course.scenario, agent.name, agent.phases
        self.action_space, self.observation_space = agent.action_space, agent.observation_space
        self.observation_names = agent.observation_names
        self.metadata = {"render_modes": []}
        # Gymnasium's checker and some of its wrappers make the environment anew from this.
        arguments = {"scenario": scenario, "signal": signal, "interval": interval}
        arguments |= {"min_green": min_green, "max_green": max_green, "measures": measures}
        functions = {"observation": observation, "observation_space": observation_space}
        self.spec = EnvSpec(
            ENV_ID, ENTRY_POINT, kwargs={**arguments, **functions, "reward": reward}
        )

    @property
    def view(self) -> SignalView:
        """The agent's view of the present episode."""
        begun(self._episode)
        return self._view

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Begin an episode, with the first phase green.

        Args:
            seed: The episode then has the arrivals that `simulate` has with this seed. Without one,
                its seed is drawn from a stream that the last given seed began.
            options: There are none, and any are ignored.

        Returns:
            The observation, and an `info` with the `action_mask`, the `time` and the `seed`.
        """
        seed = None if seed is None else checked_whole("seed", seed, 0)
        super().reset(seed=seed)
        seed = int(self.np_random.integers(2**63)) if seed is None else seed
        self._episode = Episode(self._course, seed)
        self._view = view = SignalView(self._episode, 0)
        info = {"action_mask": view.action_mask, "time": 0.0, "seed": seed}
        return self._agent.observation(view), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Choose a phase, and run to the next decision.

        Args:
            action: The number of the phase, from 0.

        Returns:
            The observation, the reward, `False` for terminated, whether the episode is truncated,
            and an `info` with the `action_mask` and the `time`. The last one also has `totals`.
        """
        episode, agent = under_way(self._episode), self._agent
        episode.step((agent.checked(action),))
        view = self._view
        info = {"action_mask": view.action_mask, "time": episode.now}
        if episode.is_over:
            info |= last_infos(episode, self._has_measures)[0]
        return agent.observation(view), agent.reward(view), False, episode.is_over, info

    def action_masks(self) -> Any:
        """Tell which actions the signal would follow now.

        Returns:
            A boolean for each action, as learners that mask their actions ask for it.
        """
        return self.view.action_mask.astype(bool)

    def result(self, *, trips: bool = False, keep_counts: bool = False) -> "xr.Dataset":
        """Play the present episode again, and record it.

        Args:
            trips: Follow each vehicle, for `trips`.
            keep_counts: Keep the count of every cell.

        Returns:
            The result so far, as `simulate` gives it for one replica. It has measures if the
            episode is over.
        """
        keep = Keep(counts=bool(keep_counts), trips=bool(trips), measures=True)
        return begun(self._episode).result(keep)

    def render(self) -> None:
        """Nothing is drawn while an episode runs."""
