"""Ramp meters."""

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.controllers.head import Process, until
from trm_stochastic.scenario.controller import Alinea, FixedRate

_INTERVAL = 60.0
_SAMPLES = 6  # in one interval


def fixed_rate(sim: Bridge, settings: FixedRate) -> Process:
    sim.ramp(settings.ramp).set_meter(settings.rate)
    yield until(sim, sim.scenario.duration)


def alinea(sim: Bridge, settings: Alinea) -> Process:
    """Integral control of the occupancy (Papageorgiou, Hadj-Salem and Blosseville 1991)."""
    ramp, detector = sim.ramp(settings.ramp), sim.detector(settings.detector)
    road = next(road for road in sim.scenario.roads if road.name == detector.road)
    step = (settings.interval or _INTERVAL) / _SAMPLES
    rate, density = settings.max_rate, 0.0
    ramp.set_meter(rate)
    for sample in range(1, int(sim.scenario.duration / step) + 1):
        yield until(sim, sample * step)
        density += detector.density / road.lanes / _SAMPLES
        if sample % _SAMPLES == 0:
            rate += settings.gain * 100 * (settings.target - density) / road.jam_density
            rate, density = min(max(rate, settings.min_rate), settings.max_rate), 0.0
            ramp.set_meter(rate)
