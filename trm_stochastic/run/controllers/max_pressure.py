"""Green for the phase that evens out the most traffic (after Varaiya 2013)."""

from trm_stochastic.run.bridge.bridge import Bridge
from trm_stochastic.run.controllers.head import Process
from trm_stochastic.scenario.controller import MaxPressure

_INTERVAL = 10.0


def max_pressure(sim: Bridge, settings: MaxPressure) -> Process:
    signal, end = sim.signal(settings.signal), sim.scenario.duration
    clearances = dict(zip(signal.phases, signal.plan.clearances, strict=True))
    turns = {phase: signal.turns(phase) for phase in signal.phases}
    every = [turn for own in turns.values() for turn in own]
    lanes = {road.name: road.lanes for road in sim.scenario.roads}
    # Vehicles on a road that leaves the network hold nobody up.
    inner = {way.from_ for junction in sim.scenario.junctions for way in junction.movements}
    before = {turn.from_: signal.approach(turn.from_) for turn in every}
    after = {turn.to: sim.stretch(turn.to) for turn in every if turn.to in inner}

    phase = signal.phases[0]
    while sim.now < end:
        signal.show(phase)
        yield sim.env.timeout(settings.interval or _INTERVAL)
        if sim.now >= end:
            return
        waiting, ahead = (
            {n: h.vehicles / lanes.get(n, 1) for n, h in side.items()} for side in (before, after)
        )
        pressure = {
            name: sum(
                t.share * lanes.get(t.from_, 1) * (waiting[t.from_] - ahead.get(t.to, 0))
                for t in own
            )
            for name, own in turns.items()
        }
        best = max(pressure, key=pressure.__getitem__)
        if pressure[best] > pressure[phase]:
            signal.clear(best)
            yield sim.env.timeout(clearances[phase])
            phase = best
