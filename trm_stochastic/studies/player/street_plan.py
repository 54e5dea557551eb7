"""Give each road of a result its width, its side of the street and its ends short of a junction."""

import tomllib
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from trm_stochastic.plot.streets import Points, Streets, opposite_roads, streets_of
from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.player.cross_section import CrossSection, cross_section
from trm_stochastic.studies.player.ribbon import Ribbon, curve

LANE_WIDTH = 3.3
LEAST_BEND = 0.6  # in radians, of a way that counts as turning
_HALF_MEDIAN = 0.25
_CORNER, _PLAIN_JOINT, _FURTHEST_BACK = 3.0, 2.0, 22.0
_MOST_CUT_OFF = 0.35  # of a road, at each end
_U_TURN = np.radians(160)
_RAMP_LENGTH, _RAMP_ASIDE = 26.0, 6.0


@dataclass
class Street:
    """One road as it is drawn. Its cells are spread evenly from `begin` to `end`."""

    name: str
    cells: slice
    length: float  # in the model
    ribbon: Ribbon
    kerb: complex  # turns a heading toward the kerb
    section: CrossSection
    is_compartment: bool
    inner_edge: float = 0.0  # of its first lane, from its line toward the kerb
    begin: float = 0.0
    end: float = 0.0

    @property
    def cell_count(self) -> int:
        return int(self.cells.stop - self.cells.start)

    @property
    def outer_edge(self) -> float:
        return self.inner_edge + LANE_WIDTH * len(self.section.lanes)

    def station(self, boundary: float) -> float:
        return self.begin + (self.end - self.begin) * boundary / self.cell_count

    def heading(self, station: float) -> complex:
        return complex(np.exp(1j * np.angle(self.ribbon.at(station).aside[0] / self.kerb)))

    def middle_of(self, lane: int) -> float:
        return self.inner_edge + LANE_WIDTH * (lane + 0.5)

    def lanes_in(self, cell: int) -> list[int]:
        """Those that have begun by this cell of the road."""
        return [n for n, lane in enumerate(self.section.lanes) if lane.first_cell <= cell]

    def way_into(self, lane: int, onto: "Street", other_lane: int) -> Ribbon:
        """Through the junction at its end. The stations lead up to the other road's `begin`."""
        start = self.ribbon.at(self.end).shifted(self.middle_of(lane))
        end = onto.ribbon.at(onto.begin).shifted(onto.middle_of(other_lane))
        return curve(start, self.heading(self.end), end, onto.heading(onto.begin))

    def ramp(self, boundary: int, lane: int, is_entering: bool) -> Ribbon:
        """It lies in `aside` alone, so that it keeps its shape from afar."""
        station = self.station(boundary)
        at, away = self.ribbon.at(station), np.linspace(1, 0, 9)
        ahead = self.heading(station) * _RAMP_LENGTH * (-away if is_entering else away)
        beyond = self.outer_edge - self.middle_of(lane) + _RAMP_ASIDE
        aside = at.aside[0] * (self.middle_of(lane) + beyond * away**1.5) + ahead
        return Ribbon(away, at.centre.repeat(len(away)), aside).ending_at(station)


def street_plan(
    result: xr.Dataset, scenario: Scenario | None, keep_left: bool
) -> dict[str, Street]:
    """Without a scenario, as when it needs a user's own function, no road has a pocket."""
    streets, kerb = streets_of(result), 1j if keep_left else -1j
    turns = rows_of(result, "turn_junction", "turn_from", "turn_to")
    lanes = {road["name"]: road.get("lanes", 1) for road in stated(result, "road")}
    plan = {}
    for name, cells in streets.cells.items():
        is_compartment = name not in streets.lines
        line = _across(name, streets, turns) if is_compartment else streets.lines[name]
        ribbon, length = Ribbon.along(line, kerb), float(result.cell_length.values[cells].sum())
        section = CrossSection.plain(lanes.get(name, 1))
        plan[name] = Street(name, cells, length, ribbon, kerb, section, is_compartment)
        plan[name].end = float(ribbon.station[-1])
    if scenario is not None and scenario.vehicles is not None:
        _part_lanes(plan, scenario)
    _take_sides(plan, opposite_roads(streets))
    _stop_short(plan, turns, streets.junctions)
    return plan


def stated(result: xr.Dataset, table: str) -> list[dict[str, Any]]:
    """The rows of a table in the result's scenario, even if that cannot be loaded."""
    return list(tomllib.loads(result.attrs["scenario"]).get(table, []))


def bend(before: Street, after: Street) -> float:
    """The angle of a turn toward the kerb. A U-turn counts as the sharpest turn away from it."""
    turned = after.heading(after.begin) / before.heading(before.end)
    angle = float(np.angle(turned) * before.kerb.imag)
    return -np.pi if abs(angle) > _U_TURN else angle


def _across(compartment: str, streets: Streets, turns: list[tuple[str, ...]]) -> Points:
    """A metre of road, in the direction in which traffic passes the compartment."""
    roads = {road for at, *ends in turns if at == compartment for road in ends}
    lines = [streets.lines[road] for road in sorted(roads) if road in streets.lines]
    heading = np.exp(1j * np.angle(sum(line[-1] - line[0] for line in lines)))
    return streets.junctions[compartment] + heading * np.array([-0.5, 0.5])


def _part_lanes(plan: dict[str, Street], scenario: Scenario) -> None:
    turns_from = defaultdict(list)
    for junction in scenario.junctions:
        for turn in junction.turns or ():
            turns_from[turn.from_].append(turn)
    for road in scenario.roads:
        street, turns = plan[road.name], turns_from[road.name]
        bends = {turn.to: bend(street, plan[turn.to]) for turn in turns}
        street.section = cross_section(road, turns, bends)


def _take_sides(plan: dict[str, Street], opposite: dict[str, str]) -> None:
    """A pocket lies in a median that both directions make room for."""
    for name, street in plan.items():
        own = street.section.inner_pockets
        if name not in opposite:
            street.inner_edge = -LANE_WIDTH * (own + len(street.lanes_in(0)) / 2)
            if street.section.lanes[0].first_cell == 0:
                street.inner_edge = -LANE_WIDTH * len(street.lanes_in(0)) / 2
            continue
        other = plan[opposite[name]].section.inner_pockets
        street.inner_edge = _HALF_MEDIAN + LANE_WIDTH * (other - own) / 2


def _stop_short(
    plan: dict[str, Street], turns: list[tuple[str, ...]], spots: dict[str, complex]
) -> None:
    """Each road ends where it is clear of the roads that cross it."""
    arms_at: defaultdict[str, dict[tuple[str, bool], None]] = defaultdict(dict)
    for junction, before, after in turns:
        arms_at[junction] |= {(before, True): None, (after, False): None}
    for junction, keys in arms_at.items():
        arms = [(plan[road], comes_in) for road, comes_in in keys if not plan[road].is_compartment]
        outward = np.array(
            [-road.heading(np.inf) if comes_in else road.heading(0) for road, comes_in in arms]
        )
        reach = np.array([max(road.outer_edge, -road.inner_edge) for road, _ in arms])
        for (road, comes_in), heading, own in zip(arms, outward, reach, strict=True):
            angles = outward / heading
            crosses = np.abs(angles.imag) > 0.4
            clear = (reach + own * angles.real.clip(0))[crosses] / np.abs(angles.imag[crosses])
            back = min(clear.max() + _CORNER, _FURTHEST_BACK) if len(clear) else _PLAIN_JOINT
            back -= abs(road.ribbon.centre[-1 if comes_in else 0] - spots[junction])
            whole = float(road.ribbon.station[-1])
            back = min(max(back, _PLAIN_JOINT), _MOST_CUT_OFF * whole)
            if comes_in:
                road.end = whole - back
            else:
                road.begin = back
