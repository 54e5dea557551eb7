"""Blockages at random times and places, one at a time."""

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.controllers.head import Process
from trm_stochastic.scenario.controller import Incidents


def incidents(sim: Bridge, settings: Incidents) -> Process:
    road = next(road for road in sim.scenario.roads if road.name == settings.road)
    start, end = settings.from_ or 0.0, road.length if settings.to is None else settings.to
    chance = sim.random(f"incidents {settings.name} {road.name} {start} {end}")
    while True:
        yield sim.env.timeout(chance.exponential(settings.every))
        if sim.now >= sim.scenario.duration:
            return
        at = chance.uniform(start, end)
        scene = sim.stretch(road.name, at, at)
        scene.set_factor(settings.factor)
        yield sim.env.timeout(chance.exponential(settings.lasts))
        if sim.now >= sim.scenario.duration:
            return
        scene.set_factor(1)
