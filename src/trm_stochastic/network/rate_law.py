"""The rate law g = combine(share * send, receive), written once for every method."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

from trm_stochastic.arrays import Bools, Floats, Ints
from trm_stochastic.network.diagram import Diagrams


class Kind(IntEnum):
    PRODUCT = 0  # density times speed, which is mass action on Greenshields' diagram
    GODUNOV = 1
    CAPACITY = 2
    ARRIVAL = 3  # the "density" upstream is the demand, and nothing holds it back


KIND_OF_FLUX = {
    "mass-action": Kind.PRODUCT,
    "product": Kind.PRODUCT,
    "godunov": Kind.GODUNOV,
    "capacity": Kind.CAPACITY,
}


@dataclass(frozen=True)
class RateLaws:
    """One law to an entry. Densities are in veh/m and flows in veh/s."""

    kind: Ints
    upstream: Diagrams
    downstream: Diagrams
    ceiling: Floats  # a waiting cell sends as if its density were at most this

    def take(self, entries: Ints) -> "RateLaws":
        return RateLaws(
            self.kind[entries],
            self.upstream.take(entries),
            self.downstream.take(entries),
            self.ceiling[entries],
        )

    def send(self, density: Floats) -> Floats:
        density = np.minimum(density, self.ceiling)
        return self._by_kind(
            {
                Kind.PRODUCT: lambda: density,
                Kind.GODUNOV: lambda: self.upstream.demand(density),
                Kind.CAPACITY: lambda: self.upstream.demand(density),
                Kind.ARRIVAL: lambda: density,
            }
        )

    def receive(self, density: Floats) -> Floats:
        return self._by_kind(
            {
                Kind.PRODUCT: lambda: self.downstream.speed(density),
                Kind.GODUNOV: lambda: self.downstream.supply(density),
                Kind.CAPACITY: lambda: self.downstream.supply(density) / self._larger_capacity,
                Kind.ARRIVAL: lambda: 1.0,
            }
        )

    def combine(self, send: Floats, receive: Floats) -> Floats:
        return np.where(self.takes_minimum, np.minimum(send, receive), send * receive)

    @cached_property
    def takes_minimum(self) -> Bools:
        return np.equal(self.kind, Kind.GODUNOV)

    @cached_property
    def _larger_capacity(self) -> Floats:
        return np.maximum(self.upstream.capacity, self.downstream.capacity)

    @cached_property
    def _entries_of_kind(self) -> dict[Kind, Bools]:
        return {kind: entries for kind in Kind if (entries := self.kind == kind).any()}

    def _by_kind(self, formulas: dict[Kind, Callable[[], Floats | float]]) -> Floats:
        values = np.empty(len(self.kind))
        for kind, entries in self._entries_of_kind.items():
            np.copyto(values, formulas[kind](), where=entries)
        return values
