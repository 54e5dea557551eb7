"""The networks that are timed, as scenarios and as plain lists of reactions for the peers."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import trm_stochastic as trm

from experiments.control.grid import signalised_grid

PLACES = 20
CELL_LENGTH = 50.0
HOP_RATE = 0.3  # v / dx, per second
CRITICAL = 4  # units, for the Godunov flux
TALLY_EVERY = 10


class Reaction(NamedTuple):
    takes: list[str]
    gives: list[str]
    rate: float | list[str]  # of mass action, or else terms of which the least counts


class Network(NamedTuple):
    """A species "tally" counts the moves over every tenth boundary."""

    first: dict[str, int]
    reactions: list[Reaction]


class Case(NamedTuple):
    name: str
    scenario: trm.Scenario
    network: Network | None = None  # without one, the peers read our SBML

    @property
    def without_signals(self) -> trm.Scenario:
        """The easier job that the peers get, since their fastest methods take no events."""
        return self.scenario.replace(lights=[], signals=[])


def _road_network(
    counts: list[int], places: int, rate: Callable[[int, int], float | list[str]], ring: bool
) -> Network:
    """List the moves along one road. N counts the units of a cell, and S its free places."""
    first = {"tally": 0}
    for cell, units in enumerate(counts):
        first |= {f"N{cell}": units, f"S{cell}": places - units}
    cells = range(len(counts))
    reactions = []
    for source, target in pairwise([*cells, 0] if ring else cells):
        gives = [f"S{source}", f"N{target}"]
        if source % TALLY_EVERY == 5:
            gives.append("tally")
        reactions.append(Reaction([f"N{source}", f"S{target}"], gives, rate(source, target)))
    return Network(first, reactions)


def _first_counts(scenario: trm.Scenario) -> list[int]:
    result = trm.simulate(scenario.replace(duration=1e-6, record_every=1), seed=1, keep_counts=True)
    return result["count"].values[0, 0].tolist()


def ring(cells: int, percent: int, flux: str) -> Case:
    speed = HOP_RATE * CELL_LENGTH
    jam = PLACES / CELL_LENGTH
    capacity = HOP_RATE * CRITICAL
    shape = {"diagram": "triangular", "capacity": capacity} if flux == "Godunov" else {}
    size = {"cells": cells, "length": cells * CELL_LENGTH, "initial_density": jam * percent / 100}
    road = trm.Road(name="ring", ring=True, free_speed=speed, jam_density=jam, **size, **shape)
    scenario = trm.Scenario(duration=1, road=road)

    def rate(source: int, target: int) -> float | list[str]:
        if flux != "Godunov":
            return HOP_RATE / PLACES
        wave_rate = capacity / (PLACES - CRITICAL)
        return [f"{HOP_RATE} * N{source}", f"{capacity}", f"{wave_rate} * S{target}"]

    network = _road_network(_first_counts(scenario), PLACES, rate, ring=True)
    return Case(f"{cells:,}-cell ring, {percent} % full, {flux}", scenario, network)


def papers_light() -> Case:
    scenario = trm.load("traffic-light", {"road.main.initial": "rounded"})
    road = scenario.roads[0]
    places = round(scenario.scale * road.jam_density * road.dx)
    hop = road.free_speed / road.dx
    network = _road_network(_first_counts(scenario), places, lambda *_: hop / places, ring=False)
    held = road.initial_density / road.jam_density
    last = road.cell_count - 1
    network.reactions.append(Reaction(["S0"], ["N0"], hop * held))
    network.reactions.append(Reaction([f"N{last}"], [f"S{last}"], hop * (1 - held)))
    return Case("The paper's light, 1,000 cells", scenario, network)


def grid(size: int) -> Case:
    return _named(f"Signalised {size} x {size} grid", signalised_grid(size, scale=4))


def lima(folder: Path) -> Case:
    return _named("Lima", trm.import_gmns(folder).scenario)


def _named(name: str, scenario: trm.Scenario) -> Case:
    return Case(f"{name}, {trm.check(scenario).cells:,} cells", scenario)
