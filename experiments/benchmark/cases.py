"""The networks that are timed, as scenarios and as plain lists of reactions for the peers."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import trm_stochastic as trm

from experiments.control.grid import signalised_grid

PLACES, CELL_LENGTH, HOP_RATE = 20, 50.0, 0.3  # the last is v / dx, per second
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
        """The peers' fastest methods take no events, so they get an easier job: all green."""
        return self.scenario.replace(lights=[], signals=[])


def _line(
    counts: list[int], places: int, rate: Callable[[int, int], float | list[str]], ring: bool
) -> Network:
    first, cells = {"tally": 0}, range(len(counts))
    for cell, units in enumerate(counts):
        first |= {f"N{cell}": units, f"S{cell}": places - units}
    reactions = [
        Reaction(
            [f"N{i}", f"S{j}"], [f"S{i}", f"N{j}"] + ["tally"] * (i % TALLY_EVERY == 5), rate(i, j)
        )
        for i, j in pairwise([*cells, 0] if ring else cells)
    ]
    return Network(first, reactions)


def _first_counts(scenario: trm.Scenario) -> list[int]:
    counts = trm.simulate(scenario.replace(duration=1e-6, record_every=1), seed=1, keep_counts=True)
    return counts["count"].values[0, 0].tolist()


def ring(cells: int, percent: int, flux: str) -> Case:
    speed, jam = HOP_RATE * CELL_LENGTH, PLACES / CELL_LENGTH
    capacity = HOP_RATE * CRITICAL
    shape = {"diagram": "triangular", "capacity": capacity} if flux == "Godunov" else {}
    size = {"cells": cells, "length": cells * CELL_LENGTH, "initial_density": jam * percent / 100}
    road = trm.Road(name="ring", ring=True, free_speed=speed, jam_density=jam, **size, **shape)
    scenario = trm.Scenario(duration=1, road=road)

    def rate(i: int, j: int) -> float | list[str]:
        terms = [f"{HOP_RATE} * N{i}", f"{capacity}", f"{capacity / (PLACES - CRITICAL)} * S{j}"]
        return terms if shape else HOP_RATE / PLACES

    network = _line(_first_counts(scenario), PLACES, rate, ring=True)
    return Case(f"{cells:,}-cell ring, {percent} % full, {flux}", scenario, network)


def papers_light() -> Case:
    scenario = trm.load("traffic-light", {"road.main.initial": "rounded"})
    road = scenario.roads[0]
    places, hop = round(scenario.scale * road.jam_density * road.dx), road.free_speed / road.dx
    network = _line(_first_counts(scenario), places, lambda *_: hop / places, ring=False)
    held, last = road.initial_density / road.jam_density, road.cell_count - 1
    network.reactions.append(Reaction(["S0"], ["N0"], hop * held))
    network.reactions.append(Reaction([f"N{last}"], [f"S{last}"], hop * (1 - held)))
    return Case("The paper's light, 1,000 cells", scenario, network)


def grid() -> Case:
    return _named("Signalised 5 x 5 grid", signalised_grid(5, scale=4))


def lima(folder: Path) -> Case:
    return _named("Lima", trm.import_gmns(folder).scenario)


def _named(name: str, scenario: trm.Scenario) -> Case:
    return Case(f"{name}, {trm.check(scenario).cells:,} cells", scenario)
