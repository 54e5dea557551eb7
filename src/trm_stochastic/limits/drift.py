"""The right-hand side of the mean-field ODE, and its sparse Jacobian."""

import numpy as np
from scipy import sparse

from trm_stochastic.arrays import Floats, Ints
from trm_stochastic.control.conditions import Conditions
from trm_stochastic.network.network import OUTSIDE, Network


class Drift:
    """The state is the density of each cell, and then the vehicles past each counter and turn."""

    def __init__(self, network: Network) -> None:
        self._links = links = network.reactions
        self._laws = network.laws.take(links.law)
        self.cell_count = len(network.cells.road)
        conditions = Conditions(network)
        self.factor, self.outside = conditions.factor, conditions.outside
        self._sends_from_outside = np.flatnonzero(links.sender == OUTSIDE)
        self._receives_outside = np.flatnonzero(links.receiver == OUTSIDE)

        moved = self._selector(links.target) - self._selector(links.source)
        (start, members), turns = network.gauges.counters, network.gauges.turns
        start = np.append(start, start[-1] + 1 + np.arange(len(turns)))
        members = np.append(members, turns)
        counted = sparse.csr_array(
            (np.ones(len(members)), members, start), shape=(len(start) - 1, len(links.law))
        )
        per_metre = sparse.diags_array(1 / network.cells.length)
        self._effect = sparse.vstack([per_metre @ moved.T, counted], format="csr")
        self.initial = np.append(network.cells.initial_density, np.zeros(len(start) - 1))

        # The size against which the error of each component is judged.
        jam = network.diagrams.jam[network.cells.road]
        self.magnitude = np.append(jam, np.full(len(start) - 1, np.min(jam * network.cells.length)))
        speed = np.maximum(network.diagrams.free_speed, network.diagrams.wave_speed)
        self.fastest_rate = float(np.max(speed[network.cells.road] / network.cells.length))

    def __call__(self, time: float, state: Floats) -> Floats:
        change: Floats = self._effect @ self._flows(*self._sides(state))
        return change

    def jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        # A flow has two arguments, so differences cost little and need no second rate law.
        upstream, downstream = self._sides(state)
        up, down = 1e-7 * self._laws.upstream.jam, 1e-7 * self._laws.downstream.jam
        by_sender = self._flows(upstream + up, downstream) - self._flows(upstream - up, downstream)
        by_receiver = self._flows(upstream, downstream + down)
        by_receiver -= self._flows(upstream, downstream - down)
        slopes = self._selector(self._links.sender, by_sender / (2 * up), len(state))
        slopes += self._selector(self._links.receiver, by_receiver / (2 * down), len(state))
        return sparse.csc_array(self._effect @ slopes)

    def _sides(self, state: Floats) -> tuple[Floats, Floats]:
        upstream, downstream = state[self._links.sender], state[self._links.receiver]
        upstream[self._sends_from_outside] = self.outside[self._sends_from_outside]
        downstream[self._receives_outside] = self.outside[self._receives_outside]
        return upstream, downstream

    def _flows(self, upstream: Floats, downstream: Floats) -> Floats:
        return self.factor * self._links.weight * self._flux(upstream, downstream)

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
