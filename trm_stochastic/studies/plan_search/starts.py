"""Where a search begins: Webster's plan and the given one, at several cycles, with green waves."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.optimize import linprog

from trm_stochastic.common.arrays import Floats
from trm_stochastic.results.coordinates import rows_of
from trm_stochastic.scenario.progression import Stop
from trm_stochastic.scenario.scenario import Scenario
from trm_stochastic.studies.plan_search.group import Member
from trm_stochastic.studies.plan_search.space import Draft, Space
from trm_stochastic.studies.plan_search.streams import Streams

_CYCLES_TRIED = 7


class Starts:
    """The `pilot` is a run of the given plan, with measures, which shows where traffic goes."""

    def __init__(
        self, scenario: Scenario, space: Space, pilot: xr.Dataset, streams: Streams
    ) -> None:
        self._scenario, self._space, self._pilot = scenario, space, pilot
        self._members = space.group.members
        self._streams = streams
        vehicles = scenario.vehicles
        self._late = 0.0 if vehicles is None else vehicles.start_up - vehicles.amber_used
        self._turn_rows = {
            turn: row for row, turn in enumerate(rows_of(pilot, "turn_from", "turn_to"))
        }
        self._ratios = [self._flow_ratios(member) for member in self._members]

    def webster(self) -> list[Draft]:
        """Greens in proportion to the flow ratios. The first has Webster's cycle."""
        optimum = max(map(self._webster_cycle, self._members, self._ratios))
        return [self._with_wave(cycle, self._ratios) for cycle in self._cycles_from(optimum)]

    def given(self) -> list[Draft]:
        """The given splits, with the given offsets and with a wave."""
        greens = [member.given.greens for member in self._members]
        offsets = [member.given.offset for member in self._members]
        cycles = self._cycles_from(max(member.given_cycle for member in self._members))
        stretched = [Draft(cycle, greens, offsets) for cycle in cycles]
        return stretched + [self._with_wave(cycle, greens) for cycle in cycles]

    def _cycles_from(self, first: float) -> list[float]:
        others = np.geomspace(*self._space.cycles, _CYCLES_TRIED) if self._space.cycles else ()
        return list(dict.fromkeys(map(self._space.allowed_cycle, [first, *others])))

    def _webster_cycle(self, member: Member, ratios: Floats) -> float:
        is_fixed = np.equal(member.shortest, member.longest)
        lost = sum(member.clearances) + np.where(is_fixed, member.shortest, self._late).sum()
        return float((1.5 * lost + 5) / max(1 - ratios.sum(), 1e-3))

    def _flow_ratios(self, member: Member) -> Floats:
        """The least share of the time that each phase needs, if all turns are to be served."""
        cycle, greens = member.given_cycle, np.array(member.given.greens)
        loads = self._pilot.volume_to_capacity.fillna(0).mean("replica")
        if member.kind == "light":
            return np.asarray(loads.values[member.number] * (greens - self._late) / cycle)
        of_turns = loads.values[self._pilot.place_kind.values == "turn"]
        signal = self._scenario.signals[member.number]
        junction = next(each for each in self._scenario.junctions if each.name == signal.junction)
        served = signal.phases_of(junction)
        is_green = np.array([[n in own for n in range(len(greens))] for own in served.values()])
        if not is_green.size:
            return np.zeros(len(greens))
        rows = [self._turn_rows[movement.from_, movement.to] for movement in served]
        needs = of_turns[rows] * np.maximum(is_green @ greens - self._late, 0) / cycle
        # Of two phases that can serve a turn, the one with the longer green is given its time.
        costs = 1 - 1e-3 * greens / cycle
        return np.asarray(linprog(costs, A_ub=-1.0 * is_green, b_ub=-needs).x)

    def _with_wave(self, cycle: float, wanted: Sequence[Sequence[float] | Floats]) -> Draft:
        """Along the busiest links, each green begins as the first vehicle from the last arrives."""
        greens = [
            self._space.greens_at(member, cycle, own).tolist()
            for member, own in zip(self._members, wanted, strict=True)
        ]
        offsets = np.array([member.given.offset for member in self._members])
        tree = np.arange(len(offsets))  # the same number for all that are linked so far
        for first, second in self._streams.links:
            before, after = map(self._streams.number_of, (first, second))
            if tree[before] != tree[after]:
                arrival = offsets[before] + self._opening(first, greens) + second.time - first.time
                moved = tree == tree[after]
                offsets[moved] += arrival - offsets[after] - self._opening(second, greens)
                tree[moved] = tree[before]
        if self._space.anchor is not None:
            offsets += self._members[self._space.anchor].given.offset - offsets[self._space.anchor]
        return Draft(cycle, greens, offsets.tolist())

    def _opening(self, stop: Stop, greens: Sequence[Sequence[float]]) -> float:
        """When in its cycle the stop turns green."""
        number = self._streams.number_of(stop)
        own, clearances = greens[number], self._members[number].clearances
        firsts = [phase for phase in stop.phases if (phase - 1) % len(own) not in stop.phases]
        first = max(firsts, key=lambda phase: own[phase], default=0)
        return sum(own[:first]) + sum(clearances[:first])
