"""Queues, spillback, failed cycles, loads and levels of service."""

import numpy as np
import pytest

import trm_stochastic as trm

from support import approach, build, streets
from support.approach import MODELS, lit_road, measured, road
from support.statistics import assert_mean
from support.streets import CAPACITY, JAM, SPEED

pytestmark = pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")


@pytest.mark.parametrize("cell", [10, 25, 50, 100])
def test_a_short_queue_has_its_length_whatever_the_cells(cell):
    # By the end of the red, the back of the queue has moved at the speed of its shock.
    flow = 450 / 3600
    scenario = lit_road(450, 50, 26, cell=cell, duration=304, warm_up=152, record_every=76)
    result = trm.mean_field(scenario, measures=True)
    assert float(result.queue[-1, 0]) == pytest.approx(26 * flow / (JAM - flow / SPEED), rel=0.1)
    found, truth = result.sel(place="light"), approach.deterministic(450, 50, 26)
    assert float(found.queued_mean) == pytest.approx(truth["queued_mean"], rel=0.2)
    assert float(found.queue_p95) == pytest.approx(25, rel=0.2)


@pytest.mark.parametrize("cell", [30, 50, 100])
def test_whole_vehicles_at_a_red_light_take_their_spacing(cell):
    entry = {"times": [0, 4, 8]}
    light = trm.Light(name="light", road="main", at=300, green=1, red=999, offset=500)
    scenario = trm.Scenario(
        duration=200,
        warm_up=100,
        vehicles={},
        road=road(length=300, cell=cell, entry=entry),
        light=light,
    )
    result = trm.simulate(scenario, seed=1, measures=True)
    found = result.sel(place="light").squeeze()
    assert float(found.queued_mean) == pytest.approx(3)
    for metres in (found.queue_mean, found.queue_p95, result.queue[0, -1, 0]):
        assert float(metres) == pytest.approx(3 / JAM, rel=0.07)


def test_an_empty_pocket_does_not_shorten_the_recorded_queue():
    roads = [
        streets.street("in", 300, entry={"times": [0, 3, 6, 9, 12]}),
        *map(streets.street, "ab"),
    ]
    turns = [streets.turn("in -> a", 1), streets.turn("in -> b", 0, pocket=50)]
    phases = [trm.Phase(turns=[], green=200), trm.Phase(turns="in", green=10)]
    result = trm.simulate(streets.scenario(roads, turns, phases, 100), seed=1)
    assert float(result.queue[0, -1, 0]) == pytest.approx(5 / JAM)


def test_the_master_equation_has_the_mean_queue_of_the_runs():
    light = build.light(30, green=4, red=4)
    own = build.road(3, 4, entry={"density": 0.2})
    scenario = trm.Scenario(duration=16, record_every=8, road=own, light=light)
    exact = trm.simulate(scenario, method="master").queue.values[1:]
    assert_mean(trm.simulate(scenario, 20_000, 1).queue[:, 1:], exact)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("length", [50, 250])
def test_a_light_that_is_never_red_has_no_queue_and_no_spillback(model, length):
    scenario = lit_road(None, 9000, 1, length)
    bunched = scenario.roads[0].replace(entry={"demand": 0.27, "dispersion": 1})
    found = measured(scenario.replace(roads=bunched), model)
    assert (found.spillback, found.queue_p95) == (0, 0)
    assert found.stops_mean < 0.02


@pytest.mark.parametrize("model", MODELS)
def test_a_platoon_that_nears_a_red_light_is_not_yet_its_queue(model):
    # An overloaded entry fills the road at capacity, and the last 15 s are red.
    scenario = lit_road(3000, 55, 15, 600, duration=70)
    keys, options = MODELS[model]
    # At capacity, chance jams about 6 % of the runs of whole vehicles, with an error of 1.7 %.
    options, jammed = ({**options, "replicas": 200}, 0.14) if "vehicles" in keys else (options, 0)
    result = trm.simulate(scenario.replace(**keys), measures=True, **options)
    if model != "plain chain":  # which cannot carry its capacity, and so has a true jam
        assert (result.queue.max("time") >= 250).mean() <= jammed
        assert result.spillback.sel(place="light").mean() <= jammed
    assert (result.queue.isel(time=-1) <= 0.6 * 15 * approach.WAVE).mean() <= jammed


@pytest.mark.parametrize(("length", "spills"), [(100, 1), (140, 0)])
def test_spillback_is_a_queue_that_reaches_the_entry(length, spills):
    # By kinematic waves this queue reaches back 122 m.
    assert measured(lit_road(600, 90, 68, length, 10, duration=474)).spillback == spills


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("length", "cell"), [(100, 100), (300, 50)])
def test_an_overloaded_light_spills_back_however_short_its_red(model, length, cell):
    found = measured(lit_road(1750, 52, 8, length, cell, duration=2400), model)
    assert (found.spillback, found.queue_p95) == (1, pytest.approx(length))


@pytest.mark.parametrize("model", MODELS)
def test_a_jam_from_beyond_a_green_light_spills_back_too(model):
    light = trm.Light(name="light", road="main", at=50, green=9000, red=1)
    scenario = trm.Scenario(duration=900, road=road(demand=900, exit="closed"), light=light)
    found = measured(scenario, model)
    assert (found.spillback, found.queue_p95) == (1, pytest.approx(50))


def behind_a_short_link(link, merges, demand=1300):
    roads = [road("far", 300, demand), road("link", link, cell=link)]
    turns = ["far -> link"]
    if merges:
        roads.append(road("side", 100, 50))
        turns.append("side -> link")
    light = trm.Light(name="light", road="link", at=link, green=32, red=28)
    junction = trm.Junction(name="node", turns=turns)
    return trm.Scenario(duration=1200, warm_up=360, roads=roads, junction=junction, light=light)


@pytest.mark.parametrize("model", ["plain chain", "whole vehicles", "mean field"])
@pytest.mark.parametrize(("link", "merges"), [(60, False), (60, True), (15, True)])
def test_a_cycle_fails_wherever_its_left_over_vehicles_stand(model, link, merges):
    found = measured(behind_a_short_link(link, merges), model)
    assert found.cycle_failure > 0.9
    assert found.spillback == 1
    assert found.queue_p95 == pytest.approx(link if merges else link + 300)
    assert measured(behind_a_short_link(link, merges, demand=300), model).cycle_failure < 0.05


@pytest.mark.slow
def test_failed_cycles_have_their_binomial_chance():
    # The full cell is one queue, and each of its 3 vehicles leaves in a green with 1 - 1/e.
    light = build.light(10, green=1, red=3, offset=3)
    scenario = trm.Scenario(duration=5, road=build.road(1, 3, 1.0), light=light)
    result = trm.simulate(scenario, 12_000, 1, measures=True)
    assert_mean(result.cycle_failure.sel(place="light"), 1 - (1 - np.exp(-1)) ** 3)


@pytest.mark.parametrize("method", ["exact", "mean-field"])
def test_an_overloaded_pocket_fails_by_itself(method):
    roads = [streets.street("in", 2000, 900, lanes=2), *(streets.street(n, lanes=2) for n in "ab")]
    turns = [streets.turn("in -> a", 0.75), streets.turn("in -> b", 0.25, pocket=1000)]
    phases = [trm.Phase(turns="in -> a", green=55), trm.Phase(turns="in -> b", green=5)]
    scenario = streets.scenario(roads, turns, phases, 1800, warm_up=600, vehicles={"start_up": 0})
    found = trm.measures(trm.simulate(scenario, 3, 1, method=method, measures=True))["mean"]
    assert found["in -> a", "cycle_failure"] == 0
    assert min(found[place, "cycle_failure"] for place in ("in -> b", "J: in", "J")) > 0.9
    assert found["in -> b", "queue_mean"] > 20 * found["in -> a", "queue_mean"]


def test_an_overloaded_approach_stops_a_vehicle_once_in_each_cycle_that_it_waits():
    found = measured(lit_road(1200, 30, 30, 2000, duration=2400, warm_up=600))
    # It stands for 30 s of each, and its first stop is shorter.
    assert found.stops_mean == pytest.approx(found.delay_mean / 45 + 0.5, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", "mean-field"])
@pytest.mark.parametrize("kind", ["protected", "permitted", "minor", "lorries"])
def test_the_capacity_in_a_load_is_what_a_saturated_turn_passes(method, kind):
    roads = [streets.street("own", demand=2000), streets.street("major", demand=500)]
    roads += [streets.street(name) for name in "ab"]
    turn = streets.turn("own -> a", **({"gives_way_to": "major"} if kind == "minor" else {}))
    main = (
        {"turns": "major", "permitted": "own"}
        if kind == "permitted"
        else {"turns": ["own", "major"]}
    )
    phases = () if kind == "minor" else [trm.Phase(green=40, **main), trm.Phase(turns=[], green=20)]
    classes = [{"name": "lorry", "headway_factor": 2, "share": 0.3}] * (kind == "lorries")
    turns = [turn, streets.turn("major -> b")]
    scenario = streets.scenario(
        roads, turns, phases, 1500, warm_up=300, vehicles={"classes": classes}
    )
    result = trm.simulate(scenario, 20, 1, method=method, measures=True)
    found = trm.measures(result).loc["own -> a", "mean"]
    assert found.volume / found.volume_to_capacity == pytest.approx(found.throughput, rel=0.08)


def test_a_road_has_the_queue_and_the_load_of_its_bottleneck():
    narrow = trm.Restriction(road="main", at=2000, factor=0.5)
    scenario = trm.Scenario(
        duration=900, warm_up=300, road=road(length=2500, demand=1200), restriction=narrow
    )
    found = measured(scenario, place="main")
    coming, passing = 1200 / 3600, CAPACITY / 2
    growth = (coming - passing) / (JAM - passing / approach.WAVE - coming / SPEED)
    assert found.queue_mean == pytest.approx(growth * (600 - 2000 / SPEED), abs=35)
    assert found.volume_to_capacity == pytest.approx(coming / passing, rel=0.01)
    assert found.spillback == 0


@pytest.mark.parametrize(
    ("delay", "level"), [(9, "A"), (11, "B"), (33, "C"), (38, "D"), (76, "E"), (86, "F")]
)
def test_the_level_of_service_at_a_light_follows_from_the_delay(delay, level):
    red = delay * 4 * 0.9  # at a tenth of the saturation flow, with as much green as red
    scenario = lit_road(180, red, red, 100, duration=42 * red, warm_up=2 * red)
    assert trm.mean_field(scenario, measures=True).level_of_service.sel(place="light") == level


def test_a_turn_that_gives_way_has_the_stricter_levels():
    roads = [streets.street("own", demand=230), streets.street("major", demand=950)]
    minor = streets.turn("own -> a", gives_way_to="major", critical_gap=6, follow_up=3)
    turns = [minor, streets.turn("major -> b")]
    scenario = streets.scenario([*roads, *map(streets.street, "ab")], turns)
    found = trm.measures(trm.simulate(scenario, 20, 1, measures=True)).loc["own -> a", "delay_mean"]
    level = "ABCDEF"[np.searchsorted([10, 15, 25, 35, 50], found["mean"])]
    assert (
        found["level_of_service"]
        == level
        > "ABCDEF"[np.searchsorted([10, 20, 35, 55, 80], found["mean"])]
    )


def test_places_keep_their_names_apart_with_the_lights_first_and_the_network_last():
    light = trm.Light(name="far", road="link", at=30, green=20, red=20)
    scenario = behind_a_short_link(60, merges=True).replace(lights=light, duration=400)
    result = trm.mean_field(scenario, measures=True)
    assert dict(zip(result.place.values, result.place_kind.values, strict=True)) == {
        "far": "approach",
        "far -> link": "turn",
        "side -> link": "turn",
        "node": "junction",
        "far (road)": "road",
        "link": "road",
        "side": "road",
        "whole network": "network",
    }
    assert result.place.values[[0, -1]].tolist() == ["far", "whole network"]


@pytest.mark.slow
def test_a_pocket_with_more_lanes_than_its_road_has_the_capacity_of_them_all():
    roads = [{"name": "in", "length": 300, "entry": {"demand": 0.2}}]
    roads += [{"name": name, "length": 100, "lanes": 2} for name in ("left", "on")]
    left = {"from": "in", "to": "left", "share": 0.5, "pocket": 100, "lanes": 2}
    junction = {"name": "J", "turns": [left, {"from": "in", "to": "on", "share": 0.5}]}
    phases = [trm.Phase(turns="in", green=25), trm.Phase(turns=[], green=15)]
    signal = trm.Signal(junction="J", clearance=5, phases=phases)
    scenario = trm.Scenario(
        duration=500, vehicles={}, roads=roads, junction=junction, signal=signal
    )
    found = trm.simulate(scenario, seed=1, measures=True).sel(place="in -> left")
    # Two lanes pass a vehicle a second, for half of the time.
    assert (found.volume / found.volume_to_capacity).item() == pytest.approx(0.5, rel=0.02)
