"""The equilibrium of a ring, and the Lyapunov function that shows it to be stable."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import kl_div

from trm_stochastic.analysis.arguments import cells_of, require_road
from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.network.geometry import initial_density
from trm_stochastic.scenario.road import Road


class Equilibrium(NamedTuple):
    density: float  # veh/m over all lanes, in every cell
    flow: float  # veh/s


def ring_equilibrium(ring: Road) -> Equilibrium:
    """The uniform state with the vehicles that the ring starts with."""
    _require_ring(ring)
    density = initial_density(ring).mean(keepdims=True)
    return Equilibrium(float(density[0]), float(Diagrams.of([ring]).flow(density)[0]))


def lyapunov(result: xr.Dataset, ring: Road, *, path: bool = False) -> xr.DataArray:
    """The sum over the cells of rho (log(rho / mean) - 1) + mean, in veh/m, at each time.

    It is taken of the mean density, or with `path` of the first replica's.
    """
    _require_ring(ring)
    if path and "density_path" not in result:
        raise InputError(f"path: a result of {result.attrs['method']} has none")
    density = cells_of(result, ring)["density_path" if path else "density_mean"]
    value: xr.DataArray = kl_div(density, density.mean("cell")).sum("cell")
    return value.rename("lyapunov").drop_attrs(deep=False).assign_attrs(units="veh/m")


def lyapunov_decay(result: xr.Dataset, ring: Road) -> xr.DataArray:
    """The least rate at which `lyapunov` falls in the mean field of mass action, by the paper."""
    _require_ring(ring)
    if ring.flux_used != "mass-action" or ring.free_speed is None:
        raise InputError("the bound on the decay is known for mass action only")
    density = cells_of(result, ring).density_mean.values
    roughness = np.sum((density - np.roll(density, 1, axis=1)) ** 2, axis=1)
    rate = ring.free_speed / (ring.jam_density * ring.lanes) / (2 * ring.dx) * roughness
    return xr.DataArray(rate, {"time": result.time}, name="decay", attrs={"units": "veh/m/s"})


def _require_ring(road: Road) -> None:
    require_road(road)
    if not road.ring:
        raise InputError(f"road {shown(road.name)} is not a ring")
