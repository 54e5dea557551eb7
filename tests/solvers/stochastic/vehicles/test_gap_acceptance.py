"""A turn that gives way, beside drivers who look at each gap and beside the capacity manual."""

import math

import numpy as np
import pytest

import trm_stochastic as trm

from support.streets import CAPACITY, SPEED, hourly, scenario, street, turn

pytestmark = pytest.mark.slow


def crossing(minor, major, gaps, **keys):
    roads = [street("a", 200, minor), street("o", 300, major), street("x", 100), street("y", 100)]
    turns = [turn("a -> x", gives_way_to="o", **gaps), turn("o -> y")]
    return scenario(roads, turns, duration=36_000, **keys)


@pytest.mark.parametrize(("major", "gap", "follow_up"), [(900, 4.1, 2.2), (600, 5.5, 2.6)])
def test_a_lone_vehicle_waits_about_as_long_as_adams_says(major, gap, follow_up):
    gaps = {"critical_gap": gap, "follow_up": follow_up}
    trips = trm.trips(trm.simulate(crossing(20, major, gaps), 20, seed=1, trips=True))
    own = trips[trips.route == "a -> x"]
    flow = major / 3600
    adams = math.expm1(flow * gap) / flow - gap
    # Giving way is a close model of gap acceptance, and no exact one.
    assert (own.exited - own.arrived - 350 / SPEED).mean() / adams == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("major", "green", "cycle"), [(350, 25, 80), (500, 40, 70)])
def test_a_permitted_turn_has_the_gaps_after_the_opposing_queue(major, green, cycle):
    phases = [trm.Phase(turns="o", permitted="a", green=green)]
    phases.append(trm.Phase(turns=[], green=cycle - green - 10))
    gaps = {"critical_gap": 4.5, "follow_up": 2.5}
    lit = crossing(1000, major, gaps, phases=phases, signal={"clearance": 5})
    result = trm.simulate(lit, 2, seed=1)
    flow = major / 3600
    after_queue = green - flow * (cycle - green) / (CAPACITY - flow)
    in_gaps = flow * math.exp(-4.5 * flow) / -math.expm1(-2.5 * flow)
    passed = hourly(result.turned_mean.sel(turn="a -> x")) * cycle / 3600
    assert np.abs(passed - (after_queue * in_gaps + 2)) < 0.5


def test_a_protected_green_passes_as_many_after_a_permitted_one_as_after_a_red():
    # The opposing stream leaves hardly a gap, so they go in the 12 s of their own phase.
    phases = [trm.Phase(turns="o", permitted="a", green=30, clearance=0)]
    phases += [trm.Phase(turns="a", green=12), trm.Phase(turns=[], green=38)]
    lit = crossing(1000, 2500, {"critical_gap": 9}, phases=phases, signal={"clearance": 5})
    served = trm.simulate(lit.replace(record_every=90), 2, seed=1).turned_mean.sel(turn="a -> x")
    without_opposing_green = [phases[0].replace(permitted=None), *phases[1:]]
    plain = crossing(1000, 2500, {}, phases=without_opposing_green, signal={"clearance": 5})
    least = trm.simulate(plain.replace(record_every=90), 2, seed=1).turned_mean.sel(turn="a -> x")
    # Two more would go in each cycle if any cleared, and one more without the start-up time.
    assert abs(hourly(served) - hourly(least)) * 90 / 3600 < 0.75
