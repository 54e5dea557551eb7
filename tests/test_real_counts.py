"""Real detector counts as the demand. They are not shipped, so these tests skip without them."""

import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.real_data import real_data
from support.statistics import assert_mean


def table(name, **keys):
    return {"demand": {"file": real_data(name), **keys}}


def assert_all_arrive(scenario, replicas, vehicles):
    result, limit = trm.simulate(scenario, replicas, seed=1), trm.mean_field(scenario)
    assert_mean(result.arrived[:, -1], vehicles)
    assert limit.arrived[-1] == pytest.approx(vehicles, abs=1e-3)
    assert build.imbalance(result) == 0
    assert build.imbalance(limit) < 1e-3
    assert np.all(result.exited[:, -1] > 0.97 * result.arrived[:, -1])


@pytest.mark.slow
def test_three_hours_at_a_signal_in_oregon():
    entry = table("oregon_signal/arrivals.csv", time="time", value="vehicles", unit="veh/min")
    road = build.road(10, length=400, lanes=2, free_speed="60 km/h", jam_density=0.15, entry=entry)
    scenario = trm.Scenario(duration="3 h", road=road, light=build.light(400, green=83, red=47))
    assert_all_arrive(scenario, 200, 5327)


@pytest.mark.slow
def test_a_day_on_interstate_15():
    columns = {"time": "elapsed_min", "time_unit": "min", "value": "flow_veh_per_5min"}
    entry = table("i15/detectors.csv", **columns, unit="veh/5min", where={"milepost": 288.84})
    road = build.road(4, length=800, lanes=5, free_speed="70 mph", jam_density=0.12, entry=entry)
    assert_all_arrive(trm.Scenario(duration="1 d", road=road), 20, 95_631)
