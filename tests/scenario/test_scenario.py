import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.files import CROSSING


def start_of(road, **keys):
    result = trm.simulate(trm.Scenario(duration=1, road=road, **keys), seed=1, keep_counts=True)
    return result.isel(time=0, replica=0)


def test_python_and_toml_describe_the_same_scenario():
    road = trm.Road(
        name="main",
        length=1000,
        lanes=2,
        free_speed="50 km/h",
        jam_density=0.15,
        cell_length=40,
        initial_density=0.02,
        entry={"demand": 0.25},
    )
    scenario = trm.Scenario(
        duration=120,
        record_every="5 s",
        roads=[road],
        lights=[trm.Light(name="crossing", road="main", at=600, green=40, red=30)],
        detectors=[trm.Detector(name="stop line", road="main", at="0.6 km")],
    )
    assert scenario == trm.loads(CROSSING)


def test_a_scenario_is_frozen_and_a_changed_copy_is_checked():
    scenario = trm.loads(CROSSING)
    with pytest.raises(ValueError, match="frozen"):
        scenario.duration = 1
    assert scenario.replace(duration="1 h").duration == 3600
    with pytest.raises(trm.InputError, match="off road"):
        scenario.replace(roads=[scenario.roads[0].replace(length=500)])


def test_places_count_all_lanes_and_the_scale():
    start = start_of(trm.loads(CROSSING).roads[0], scale=2.5)
    assert (start.places == 30).all()
    assert list(start.x[:2]) == [20, 60]
    assert start.on_road == 40


def test_rounding_keeps_the_total_and_spreads_it():
    counts = start_of(build.road(10, 5, 0.06))["count"].values
    assert counts.sum() == 3
    assert np.diff(np.flatnonzero(counts)).min() >= 3


def test_a_stretch_that_ends_inside_a_cell_fills_its_part():
    road = build.road(3, initial_density=[{"from": 5, "to": 20, "density": 0.4}])
    assert list(start_of(road)["count"]) == [2, 4, 0]


def test_the_remedies_for_rounded_storage_work():
    road = build.road(1, length=1000, jam_density=0.15).replace(cells=100)
    (warning,) = trm.check(trm.Scenario(duration=1, road=road)).warnings
    assert 'use scale = 2, or cell_length = "13.3333 m" (cells = 75)' in warning
    assert not trm.check(trm.Scenario(duration=1, road=road, scale=2)).warnings
    assert not trm.check(trm.Scenario(duration=1, road=road.replace(cells=75))).warnings


def test_defaults_give_each_road_only_what_it_can_use():
    usual = {"free_speed": 10, "jam_density": 0.2, "cell_length": 10, "entry": "copy"}
    scenario = trm.Scenario(
        duration=1,
        defaults={**usual, "diagram": "triangular", "capacity": 0.5},
        roads=[
            {"name": "a", "length": 100},
            {"name": "b", "length": 100, "cells": 2, "ring": True, "diagram": "greenshields"},
        ],
    )
    a, b = scenario.roads
    assert (a.cell_count, a.capacity, a.flux_used, a.entry) == (10, 0.5, "godunov", "copy")
    assert (b.cell_count, b.capacity, b.flux_used) == (2, None, "mass-action")


def test_restrictions_on_one_boundary_multiply():
    halves = [trm.Restriction(road="main", at=10, factor=f) for f in (0.5, "40 %")]
    result = trm.mean_field(trm.Scenario(duration=5, road=build.road(1, 5, 1), restrictions=halves))
    assert result.on_road[-1] == pytest.approx(5 * np.exp(-1), abs=1e-5)


def test_cells_run_road_by_road_in_the_order_given():
    roads = [build.road(2, name="z"), build.road(1, 3, name="a")]
    result = trm.mean_field(trm.Scenario(duration=1, roads=roads))
    assert list(result.road) == ["z", "z", "a"]
    assert list(result.places) == [5, 5, 3]
