"""The right-hand side of the mean-field ODE, and its sparse Jacobian."""

import numpy as np
from scipy import sparse

from trm_stochastic.common.arrays import Floats, Groups, Ints
from trm_stochastic.network.conditions import Changes, Conditions
from trm_stochastic.network.network import OUTSIDE, Network


class Drift:
    """The state is the density of each cell, and then the vehicles past each counter and turn.

    With `counts_all` it ends in a tally for every reaction.
    """

    has_jacobian = True

    def __init__(self, network: Network, counts_all: bool = False) -> None:
        self._reactions = reactions = network.reactions
        self._laws = network.laws.take(reactions.law)
        self._reads, self._couplings = network.reads, network.couplings
        self._reads_outside = np.nonzero(self._reads[:2] == OUTSIDE)
        self.cell_count = network.cell_count
        # A meter that is off stands at a flow that none can reach, so that it can be averaged.
        self._unmetered = 4 * self._laws.upstream.jam * self._laws.upstream.steepest_rise
        self.settings = Conditions(network).settings()
        self.factor, self.outside, self.meter, self.priority = self.settings
        self.meter[:] = self._unmetered
        self._metered = Groups.of([feeder.reactions for feeder in network.feeders]).members

        counters, singles = network.gauges.counted_reactions, network.turn_reactions
        self.recorded = self.cell_count + counters.size + len(singles)  # all but those tallies
        if counts_all:
            singles = np.append(singles, np.arange(len(reactions.law)))
        start = np.append(counters.start, counters.start[-1] + 1 + np.arange(len(singles)))
        members = np.append(counters.members, singles)
        tallies = len(start) - 1
        counted = sparse.csr_array(
            (np.ones(len(members)), members, start), shape=(tallies, len(reactions.law))
        )
        moved = self._selector(reactions.target) - self._selector(reactions.source)
        per_metre = sparse.diags_array(1 / network.cells.length)
        self.effect = sparse.vstack([per_metre @ moved.T, counted], format="csr")
        self.initial = np.append(network.cells.initial_density, np.zeros(tallies))

        # The size against which the error of each component is judged.
        jam = network.diagrams.jam[network.cells.road]
        self.magnitude = np.append(jam, np.full(tallies, np.min(jam * network.cells.length)))
        speed = np.maximum(network.diagrams.free_speed, network.diagrams.wave_speed)
        self.fastest_rate = float(np.max(speed[network.cells.road] / network.cells.length))

    def __call__(self, time: float, state: Floats) -> Floats:
        change: Floats = self.effect @ self._flows(self.densities_read(state))
        return change

    def tally_of(self, reactions: Ints) -> Ints:
        return self.recorded + reactions

    def settings_in(self, changes: Changes, row: int) -> Floats:
        """A change, as a column of `settings`."""
        meter = min(changes.meter[row], self._unmetered[changes.reaction[row]])
        return np.array([changes.factor[row], changes.outside[row], meter, changes.priority[row]])

    def jump_in(self, changes: Changes, row: int) -> Floats | float:
        """What the vehicles that a change brings at once add to the state."""
        if not changes.added[row]:
            return 0.0
        vehicles = np.zeros(len(self.factor))
        vehicles[changes.reaction[row]] = changes.added[row]
        return np.asarray(self.effect @ vehicles)

    def jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        # A flow has few arguments, so differences cost little and need no second rate law.
        densities = self.densities_read(state)
        slopes = sparse.csr_array((len(self.factor), len(state)))
        for row, cells in enumerate(self._reads):
            step = np.zeros(densities.shape)
            step[row] = 1e-7 * (self._laws.downstream if row == 1 else self._laws.upstream).jam
            rise = self._flows(densities + step) - self._flows(densities - step)
            slopes += self._selector(cells, rise / (2 * step[row]), len(state))
        return sparse.csc_array(self.effect @ slopes)

    def densities_read(self, state: Floats) -> Floats:
        """The density in each cell of `Network.reads`."""
        densities = state[self._reads]
        rows, reactions = self._reads_outside
        densities[rows, reactions] = self.outside[reactions]
        return densities

    def controlled(self, flux: Floats) -> Floats:
        """The flows that the controls let through. The last axis runs over the reactions."""
        metered = self._metered
        if len(metered):
            flux[..., metered] = np.minimum(flux[..., metered], self.meter[metered])
        flows: Floats = self.factor * self._reactions.weight * flux
        return flows

    def _flows(self, densities: Floats) -> Floats:
        flows = self.controlled(self._flux(densities[0], densities[1]))
        for coupling in self._couplings:
            further = densities[2 : 2 + len(coupling.cells), coupling.reactions]
            flows[coupling.reactions] *= coupling.factor(further)
        return flows

    def _flux(self, upstream: Floats, downstream: Floats) -> Floats:
        return self._laws.flow(upstream, downstream, self._reactions.share)

    def _selector(
        self, cells: Ints, values: Floats | None = None, columns: int | None = None
    ) -> sparse.csr_array:
        """Row r holds 1, or values[r], in the column of cells[r] unless that is outside."""
        rows = np.flatnonzero(cells != OUTSIDE)
        entries = np.ones(len(rows)) if values is None else values[rows]
        shape = len(cells), columns or self.cell_count
        return sparse.csr_array((entries, (rows, cells[rows])), shape=shape)
