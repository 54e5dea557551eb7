"""The mean field, with the frames from which its measures are taken."""

from dataclasses import replace

import numpy as np
from scipy.integrate import OdeSolver

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.network import Network
from trm_stochastic.network.queues import exits_of
from trm_stochastic.results.measures import measure_variables
from trm_stochastic.results.samples import Samples
from trm_stochastic.solvers.limits.lane_drift import LaneDrift
from trm_stochastic.solvers.limits.mean_field import Solution, drift_of
from trm_stochastic.solvers.measuring.survey import Survey, SurveyPlan


class MeasuredSolution(Solution):
    def __init__(self, network: Network) -> None:
        plan, drift = SurveyPlan(network, is_fluid=True, can_log=False), drift_of(network, True)
        reactions = plan.links.reaction
        self._tallies = drift.tally_of(reactions)
        if isinstance(drift, LaneDrift):
            ways = np.array([way.reaction for way in network.vehicle_lanes.ways])
            is_parted = np.bincount(ways, minlength=len(drift.factor))[reactions] > 1
            self._tallies[is_parted] = drift.tally_ways(plan.borders[is_parted])
            minors = [minor.reaction for minor in network.vehicle_lanes.give_ways]
            self._minor_ways = [int(np.argmax(ways == reaction)) for reaction in minors]
        super().__init__(network, drift)
        self._parts = exits_of(network).parts
        first_moves = plan.first_moves(self._vehicles(self.state[None])[0])
        self._survey, self._filled = Survey(plan, plan.new_frames(), first_moves), 0
        self._values: Floats | None = None

    def samples(self) -> Samples:
        if self._values is None:
            return super().samples()
        return replace(super().samples(), variables=measure_variables(self.network, self._values))

    def _take_step(self, solver: OdeSolver, next_switch: float) -> None:
        super()._take_step(solver, next_switch)
        survey = self._survey
        times, rows = survey.frames.times, len(survey.frames.counts)
        reached = int(times.searchsorted(solver.t, side="right"))
        while self._filled < reached:
            row = self._filled % rows
            count = min(reached - self._filled, rows - row)
            states = solver.dense_output()(times[self._filled : self._filled + count]).T
            self._fill(slice(row, row + count), states)
            self._filled += count
            if row + count == rows or self._filled == len(times):
                survey.take(self._filled)
            if survey.is_complete:
                self._values = survey.values()

    def _fill(self, rows: slice, states: Floats) -> None:
        """The states lie within one step of the solver, and so have the same controls."""
        frames, drift, reactions = self._survey.frames, self.drift, self.network.reactions
        frames.counts[rows], frames.tallies[rows] = self._vehicles(states), states[:, self._tallies]
        frames.factors[rows] = factors = drift.factor * reactions.weight
        if isinstance(drift, LaneDrift):
            frames.passing[rows], yielding = drift.open_shares(states[len(states) // 2])
            frames.yielding[rows] = yielding[self._minor_ways]
        else:
            passing = np.bincount(reactions.source + 1, self._parts * factors, drift.cell_count + 1)
            frames.passing[rows] = passing[1:]

    def _vehicles(self, states: Floats) -> Floats:
        if isinstance(self.drift, LaneDrift):
            return self.drift.vehicles_by_queue(states).clip(0)
        return np.maximum(states[:, : self.drift.cell_count], 0) * self.network.cells.length
