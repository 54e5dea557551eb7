"""A user's own g(rho, nu), checked numerically against the paper's assumptions A1 to A3."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.errors import InputError
from trm_stochastic.scenario.diagram_table import ROUNDING, DiagramTable

FluxFunction = Callable[[Any, Any], Any]

_GRID = 65
_HALVINGS = 12
_DIAGRAM_POINTS = 1025


@dataclass(frozen=True)
class OwnFlux:
    """g for one lane, in veh/s, of densities in veh/m. It always takes arrays."""

    function: FluxFunction = field(compare=False)
    jam: float
    takes_arrays: bool
    # The same function gives other values once a variable that it reads has changed.
    identity: tuple[int, bytes] = (0, b"")

    @classmethod
    def of(cls, function: FluxFunction, jam: float) -> "OwnFlux":
        rho, nu = np.meshgrid(*[jam * np.array([0, 0.13, 0.42, 0.77, 1])] * 2)
        one_by_one = cls(function, jam, takes_arrays=False)(rho, nu)
        takes_arrays = False
        with suppress(Exception), np.errstate(all="ignore"):
            at_once = np.asarray(function(rho.ravel(), nu.ravel()), float).reshape(rho.shape)
            takes_arrays = np.allclose(at_once, one_by_one, rtol=ROUNDING, atol=0)
        return cls(function, jam, takes_arrays, (id(function), one_by_one.tobytes()))

    def __call__(self, rho: Floats, nu: Floats) -> Floats:
        rho, nu = np.broadcast_arrays(np.clip(rho, 0, self.jam), np.clip(nu, 0, self.jam))
        with np.errstate(all="ignore"):
            if self.takes_arrays:
                flows = np.asarray(self.function(rho.flatten(), nu.flatten()), float)
            else:
                flows = np.array(list(map(self._one, rho.ravel().tolist(), nu.ravel().tolist())))
        flows = flows.reshape(rho.shape)
        if not np.isfinite(flows).all():
            raise InputError(f"g is not a finite number at {_first(~np.isfinite(flows), rho, nu)}")
        return flows

    def _one(self, rho: float, nu: float) -> float:
        try:
            return float(self.function(rho, nu))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"g({rho:.4g}, {nu:.4g}) gives no number: {cause}") from error


@dataclass(frozen=True)
class Survey:
    """What the methods need to know of a flux that has passed its checks."""

    diagram: DiagramTable  # g(rho, jam - rho), finely sampled
    lipschitz: tuple[float, float]


def survey(g: OwnFlux) -> Survey:
    """Raise an InputError that names the assumption which fails, if one does."""
    # A variable that g reads may change it between the few points of its identity.
    densities = np.linspace(0, g.jam, _DIAGRAM_POINTS if g.takes_arrays else _GRID)
    return _survey(g, g(densities, g.jam - densities).tobytes())


@lru_cache(maxsize=64)
def _survey(g: OwnFlux, _diagram_flows: bytes) -> Survey:
    rho, nu = np.meshgrid(*[np.linspace(0, g.jam, _GRID)] * 2, indexing="ij")
    flows = g(rho, nu)
    if not flows.any():
        raise InputError("g is 0 everywhere")
    leaks = (rho * nu == 0) & (np.abs(flows) > ROUNDING * np.abs(flows).max())
    if leaks.any():
        raise InputError(
            "A3 (no flow from an empty cell or into a full one) fails: "
            f"g is {flows[leaks][0]:.3g} at {_first(leaks, rho, nu)}"
        )
    require_monotone(flows, rho, nu)
    by_rho = _lipschitz(g, g.jam, "rho")
    by_nu = _lipschitz(lambda along, across: g(across, along), g.jam, "nu")
    return Survey(_diagram(g), (by_rho, by_nu))


def require_monotone(flows: Floats, rho: Floats, nu: Floats) -> None:
    """For a grid on which rho rises down the rows and nu along the columns."""
    for axis, name in enumerate(("rho", "nu")):
        steps = np.diff(flows, axis=axis, prepend=flows.take([0], axis))
        falls = steps < -ROUNDING * np.abs(flows).max()
        if falls.any():
            place = _first(falls, *np.broadcast_arrays(rho, nu))
            raise InputError(f"A2 (monotonicity) fails: g falls as {name} rises, at {place}")


def _lipschitz(g: Callable[[Floats, Floats], Floats], jam: float, name: str) -> float:
    """The steepest slope in g's first argument, found by halving each step of a grid."""
    grid = np.linspace(0, jam, _GRID)
    start, across = np.meshgrid(grid[:-1], grid)
    width, steepest = float(grid[1]), []
    low, high = g(start, across), g(start + width, across)
    for _ in range(2 * _HALVINGS):
        width /= 2
        middle = g(start + width, across)
        upper = high - middle > middle - low
        start = start + upper * width
        low, high = np.where(upper, middle, low), np.where(upper, high, middle)
        steepest.append(float(np.max(high - low)) / width)
    if steepest[-1] > 1.5 * steepest[_HALVINGS - 1]:
        place = start.flat[np.argmax(high - low)]
        raise InputError(
            f"A1 (a bounded slope) fails: g jumps or is infinitely steep at {name} = {place:.4g}"
        )
    return steepest[-1]


def _diagram(g: OwnFlux) -> DiagramTable:
    densities = near = np.linspace(0, g.jam, _DIAGRAM_POINTS)
    # A waiting cell sends at the critical density, so that point must be found closely.
    for _ in range(3):
        flows = g(near, g.jam - near)
        top = int(np.argmax(flows >= flows.max() * (1 - 1e-13)))
        peak = near[top]
        near = np.linspace(near[max(top - 1, 0)], near[min(top + 1, len(near) - 1)], len(near))
    densities = np.union1d(densities[np.abs(densities - peak) > 1e-5 * g.jam], [0, peak, g.jam])
    flows = np.maximum(g(densities, g.jam - densities), 0)
    flows[[0, -1]] = 0
    if not flows.any():
        raise InputError("g(rho, jam_density - rho) is 0 everywhere, so the road carries nothing")
    return DiagramTable(tuple(zip(densities.tolist(), flows.tolist(), strict=True)))


def _first(where: Any, rho: Floats, nu: Floats) -> str:
    return f"rho = {rho[where][0]:.4g}, nu = {nu[where][0]:.4g} veh/m"
