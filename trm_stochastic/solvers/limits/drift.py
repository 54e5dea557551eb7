"""The right-hand side of the mean-field ODE, and its sparse Jacobian."""

import numpy as np
from scipy import sparse

from trm_stochastic.common.arrays import Floats, Ints
from trm_stochastic.network.conditions import Changes, Conditions
from trm_stochastic.network.network import OUTSIDE, Network


class Drift:
    """The state is the density of each cell, and then the vehicles past each counter and turn.

    With `counts_all` it ends in a tally for every reaction.
    """

    def __init__(self, network: Network, counts_all: bool = False) -> None:
        self._links = links = network.reactions
        self._laws = network.laws.take(links.law)
        self.cell_count = network.cell_count
        # A meter that is off stands at a flow that none can reach, so that it can be averaged.
        self._unmetered = 4 * self._laws.upstream.jam * self._laws.upstream.steepest_rise
        self.settings = Conditions(network).settings()
        self.settings[2] = self._unmetered
        self.factor, self.outside, self.meter = self.settings
        self._metered = np.concatenate([links.law[:0], *(f.reactions for f in network.feeders)])
        self._sends_from_outside = np.flatnonzero(links.sender == OUTSIDE)
        self._receives_outside = np.flatnonzero(links.receiver == OUTSIDE)

        moved = self._selector(links.target) - self._selector(links.source)
        (start, members), turns = network.gauges.counted_reactions, network.turn_reactions
        self.recorded = self.cell_count + len(start) - 1 + len(turns)  # all but those tallies
        turns = np.append(turns, np.arange(len(links.law) * counts_all))
        start = np.append(start, start[-1] + 1 + np.arange(len(turns)))
        members = np.append(members, turns)
        counted = sparse.csr_array(
            (np.ones(len(members)), members, start), shape=(len(start) - 1, len(links.law))
        )
        per_metre = sparse.diags_array(1 / network.cells.length)
        self.effect = sparse.vstack([per_metre @ moved.T, counted], format="csr")
        self.initial = np.append(network.cells.initial_density, np.zeros(len(start) - 1))

        # The size against which the error of each component is judged.
        jam = network.diagrams.jam[network.cells.road]
        self.magnitude = np.append(jam, np.full(len(start) - 1, np.min(jam * network.cells.length)))
        speed = np.maximum(network.diagrams.free_speed, network.diagrams.wave_speed)
        self.fastest_rate = float(np.max(speed[network.cells.road] / network.cells.length))

    def __call__(self, time: float, state: Floats) -> Floats:
        change: Floats = self.effect @ self._flows(*self.sides(state))
        return change

    def tally_of(self, reactions: Ints) -> Ints:
        return self.recorded + reactions

    def settings_in(self, changes: Changes, row: int) -> Floats:
        """A change, as a column of `settings`."""
        meter = min(changes.meter[row], self._unmetered[changes.reaction[row]])
        return np.array([changes.factor[row], changes.outside[row], meter])

    def jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        # A flow has two arguments, so differences cost little and need no second rate law.
        upstream, downstream = self.sides(state)
        up, down = 1e-7 * self._laws.upstream.jam, 1e-7 * self._laws.downstream.jam
        by_sender = self._flows(upstream + up, downstream) - self._flows(upstream - up, downstream)
        by_receiver = self._flows(upstream, downstream + down)
        by_receiver -= self._flows(upstream, downstream - down)
        slopes = self._selector(self._links.sender, by_sender / (2 * up), len(state))
        slopes += self._selector(self._links.receiver, by_receiver / (2 * down), len(state))
        return sparse.csc_array(self.effect @ slopes)

    def sides(self, state: Floats) -> tuple[Floats, Floats]:
        upstream, downstream = state[self._links.sender], state[self._links.receiver]
        upstream[self._sends_from_outside] = self.outside[self._sends_from_outside]
        downstream[self._receives_outside] = self.outside[self._receives_outside]
        return upstream, downstream

    def _flows(self, upstream: Floats, downstream: Floats) -> Floats:
        return self.steered(self._flux(upstream, downstream))

    def steered(self, flux: Floats) -> Floats:
        """The flows that the controls let through. The last axis runs over the reactions."""
        if len(metered := self._metered):
            flux[..., metered] = np.minimum(flux[..., metered], self.meter[metered])
        flows: Floats = self.factor * self._links.weight * flux
        return flows

    def _flux(self, upstream: Floats, downstream: Floats) -> Floats:
        return self._laws.flow(upstream, downstream, self._links.share)

    def _selector(
        self, cells: Ints, values: Floats | None = None, columns: int | None = None
    ) -> sparse.csr_array:
        """Row r holds 1, or values[r], in the column of cells[r] unless that is outside."""
        rows = np.flatnonzero(cells != OUTSIDE)
        entries = np.ones(len(rows)) if values is None else values[rows]
        shape = len(cells), columns or self.cell_count
        return sparse.csr_array((entries, (rows, cells[rows])), shape=shape)
