"""Train a linear agent on the crossroads, and hold it against the built-in controllers."""

import time
from collections.abc import Iterator
from itertools import pairwise, product
from typing import NamedTuple

import cma
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import trm_stochastic as trm
from trm_stochastic.results.intervals import mean_interval

from experiments.figures import print_table
from experiments.form import Form, argument_parser

AGENT = "Learnt agent"
# Tuning and training see only seeds below this one.
FIRST_FRESH_SEED = 1_000_000
DEMANDS = (1.0, 0.6, 1.2)  # as parts of that in training


class Rival(NamedTuple):
    kind: str
    settings: dict
    has_left_phase: bool = True


def choice(weights: np.ndarray, observation: np.ndarray, info: dict) -> int:
    """The allowed phase with the highest score."""
    return np.where(info["action_mask"], weights @ observation, -np.inf).argmax()


def play(env: trm.gym.SignalEnv, weights: np.ndarray, seed: int) -> float:
    """Returns the mean delay of the episode, which is its reward for each vehicle, negated."""
    observation, info = env.reset(seed=seed)
    truncated = False
    while not truncated:
        observation, _, _, truncated, info = env.step(choice(weights, observation, info))
    return info["totals"]["delay_mean"]


def greens_of(env: trm.gym.SignalEnv, weights: np.ndarray) -> str:
    """How often the agent turns to each phase in one episode."""
    observation, info = env.reset(seed=FIRST_FRESH_SEED)
    phases, truncated = [], False
    while not truncated:
        observation, _, _, truncated, info = env.step(choice(weights, observation, info))
        phases.append(env.phases[env.view.phase])
    begun = [phase for before, phase in pairwise(phases) if phase != before]
    return ", ".join(f"{name} {begun.count(name)}" for name in env.phases)


def train(env: trm.gym.SignalEnv, form: Form, seed: int) -> tuple[np.ndarray, list[float]]:
    """By CMA-ES. Returns the last mean of the weights, and the median delay of each generation."""
    shape = env.action_space.n, *env.observation_space.shape
    options = {"popsize": form.pick(full=24, small=4), "seed": seed, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros(np.prod(shape)), 1.0, options)
    progress = []
    for generation in range(form.pick(full=120, small=3)):
        candidates = search.ask()
        # All of a generation meet the same two hours of traffic, and the next one meets others.
        seeds = 2 * generation, 2 * generation + 1
        delays = [np.mean([play(env, w.reshape(shape), s) for s in seeds]) for w in candidates]
        search.tell(candidates, delays)
        progress.append(float(np.median(delays)))
    return search.result.xfavorite.reshape(shape), progress


def rivals_to_try(kind: str) -> Iterator[Rival]:
    """An agent may skip the phase of the left turns, so a rival may do without it too."""
    for has_left_phase in (True, False):
        if kind == "fixed-time":
            left = [(5, 8)] if has_left_phase else []
            grid = {"greens": list(product(*left, (8, 10, 12, 15, 20, 31), (6, 8, 11, 14, 18, 26)))}
        elif kind == "actuated":
            grid = {"gap": (0.5, 1, 2, 3), "min_green": (5, 8, 12), "max_green": (12, 15, 20, 40)}
        else:
            grid = {"interval": (5, 8, 10, 12, 15, 20), "max_green": (15, 20, 30, 60)}
        for values in product(*grid.values()):
            yield Rival(kind, dict(zip(grid, values, strict=True)), has_left_phase)


def under(scenario: trm.Scenario, rival: Rival) -> trm.Scenario:
    (signal,) = scenario.signals
    if not rival.has_left_phase:
        signal = signal.replace(phases=signal.phases[1:])
    controller = trm.Controller(kind=rival.kind, signal=signal.name, **rival.settings)
    return scenario.replace(signals=[signal], controllers=[controller])


def tuned(scenario: trm.Scenario, kind: str, form: Form) -> Rival:
    """The agent is fitted to this junction, so its rivals get a search of their own."""

    def delay(rival: Rival) -> float:
        options = {"seed": 0, "measures": True, "workers": 1, "progress": False}
        result = trm.simulate(under(scenario, rival), form.pick(full=8, small=1), **options)
        return float(result.delay_mean.sel(place="whole network").mean())

    rivals = list(rivals_to_try(kind))
    return min(form.pick(full=rivals, small=[rivals[0], rivals[-1]]), key=delay)


def with_demand(scenario: trm.Scenario, part: float) -> trm.Scenario:
    def scaled(road: trm.Road) -> trm.Road:
        if road.name.endswith(" out"):
            return road
        return road.replace(entry={"demand": part * road.entry.demand.values[0]})

    return scenario.replace(roads=[scaled(road) for road in scenario.roads])


def figures_of(result: xr.Dataset) -> list[float]:
    """The mean delay, its 95th percentile, and the mean delay of each turn."""
    run = result.isel(replica=0)
    whole, turns = run.sel(place="whole network"), run.delay_mean[run.place_kind == "turn"]
    return [float(whole.delay_mean), float(whole.delay_p95), *turns.values]


def on_fresh_seeds(
    scenario: trm.Scenario, weights: np.ndarray, rivals: dict[str, Rival], form: Form
) -> dict[str, np.ndarray]:
    """By control, the figures of each seed. All meet the same arrivals, and are measured alike."""
    seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + form.pick(full=50, small=2))
    env, runs = trm.gym.SignalEnv(scenario), {AGENT: []}
    for seed in seeds:
        play(env, weights, seed)
        runs[AGENT].append(figures_of(env.result()))
    for name, rival in rivals.items():
        controlled = under(scenario, rival)
        runs[name] = [figures_of(trm.simulate(controlled, seed=s, measures=True)) for s in seeds]
    return {name: np.array(rows) for name, rows in runs.items()}


def with_interval(values: np.ndarray, sign: str = "") -> str:
    mean, _, high = mean_interval(values, 0.95)
    return f"{mean:{sign}.1f} ± {high - mean:.1f}"


def print_tables(by_demand: dict[float, dict[str, np.ndarray]]) -> None:
    def more_than_agent(runs: dict[str, np.ndarray], name: str) -> str:
        more = runs[name][:, 0] - runs[AGENT][:, 0]
        return "" if name == AGENT else with_interval(more, "+")

    usual = by_demand[1.0]
    rows = {
        name: [
            with_interval(own[:, 0]),
            more_than_agent(usual, name),
            with_interval(own[:, 1]),
            f"{np.nanmax(np.ma.masked_invalid(own[:, 2:]).mean(axis=0)):.1f}",
        ]
        for name, own in usual.items()
    }
    columns = ["Mean delay, s", "More than the agent, s", "95th percentile, s", "Worst turn, s"]
    print_table("Control", columns, rows)
    others = {part: runs for part, runs in by_demand.items() if part != 1.0}
    rows = {name: [with_interval(runs[name][:, 0]) for runs in others.values()] for name in usual}
    print_table("Mean delay, s", [f"At {100 * part:.0f} % of the demand" for part in others], rows)


def draw(progress: list[float], runs: dict[str, np.ndarray]) -> Figure:
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    training, testing = figure.subplots(1, 2)
    training.semilogy(range(1, len(progress) + 1), progress, color="C0")
    training.set(xlabel="generation", ylabel="mean delay (s)", title="The median agent in training")
    training.yaxis.set_major_formatter("{x:g}")
    training.set_yticks(
        [tick for tick in (20, 50, 100, 200, 500, 1000) if tick < 2 * max(progress)]
    )
    delays = [own[:, 0] for own in runs.values()]
    testing.boxplot(delays, orientation="horizontal", whis=(0, 100), showfliers=False)
    testing.set_yticks(range(1, len(runs) + 1), list(runs))
    testing.invert_yaxis()
    testing.set(xlabel="mean delay (s)", xlim=0, title="On fresh seeds")
    return figure


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the search, from 1")
    arguments = parser.parse_args()
    form = arguments.form
    scenario = trm.load("crossroads", form.pick(full={}, small={"duration": "7 min"}))
    start = time.process_time()
    env = trm.gym.SignalEnv(scenario)
    weights, progress = train(env, form, arguments.seed)
    print(f"Training {weights.size} weights took {time.process_time() - start:.0f} s of one core.")
    print(f"Its greens in one run: {greens_of(env, weights)}", flush=True)

    rivals = {}
    for kind in ("fixed-time", "actuated", "max-pressure"):
        best = tuned(scenario, kind, form)
        print(f"The best on the training seeds: {best}", flush=True)
        rivals |= {kind.capitalize(): Rival(kind, {}), f"{kind.capitalize()}, tuned": best}
    by_demand = {
        part: on_fresh_seeds(with_demand(scenario, part), weights, rivals, form)
        for part in DEMANDS[: form.pick(full=None, small=2)]
    }
    print_tables(by_demand)
    form.save(draw(progress, by_demand[1.0]), "learning")


if __name__ == "__main__":
    main()
