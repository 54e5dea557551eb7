"""The keys of whole vehicles: their defaults, their mistakes, and how they are saved."""

import pytest

import trm_stochastic as trm

from support import streets
from support.files import edited

FILE = """
duration = "10 min"

[vehicles]

[[road]]
name = "west"
length = "400 m"
entry = { demand = "600 veh/h" }

[[road]]
name = "east"
length = "300 m"

[[road]]
name = "north"
length = "300 m"

[[road]]
name = "south"
length = "300 m"

[[junction]]
name = "J"
turns = [
    { from = "west", to = "east", share = 0.8 },
    { from = "west", to = "north", share = 0.2, pocket = "50 m", gives_way_to = ["south"] },
    "south -> north",
]

[[signal]]
junction = "J"
clearance = "5 s"
amber = "3 s"
phases = [
    { turns = ["west -> north"], green = "10 s" },
    { turns = ["west -> east", "south"], permitted = ["west -> north"], green = "35 s" },
]

[[flow]]
from = "south"
to = "north"
demand = "200 veh/h"
"""
DEMAND = 'entry = { demand = "600 veh/h" }'


def test_a_road_needs_only_a_name_and_a_length():
    road = trm.loads(FILE).roads[0]
    assert (road.diagram, road.cell_count, road.flux_used) == ("triangular", 8, "godunov")
    assert (3.6 * road.free_speed, road.capacity, road.jam_density) == pytest.approx(
        (50, 0.5, 0.14)
    )
    assert trm.check(trm.loads(FILE)).warnings == []
    in_python = trm.Road(name="west", length=400, entry={"demand": "600 veh/h"})
    assert trm.Scenario(duration=1, vehicles={}, road=in_python).roads[0] == road


@pytest.mark.parametrize(
    ("keys", "diagram", "cells"),
    [
        ({"free_speed": "100 km/h"}, "triangular", 4),
        ({"capacity": 0.4, "free_speed": 10, "jam_density": 0.1, "cells": 3}, "triangular", 3),
        ({"wave_speed": 6}, "trapezoidal", 8),
        ({"flux": "mass-action"}, "greenshields", 8),
    ],
)
def test_the_defaults_suit_the_keys_that_are_given(keys, diagram, cells):
    (road,) = streets.scenario(streets.street("a", 400, **keys)).roads
    assert (road.diagram, road.cell_count) == (diagram, cells)


def test_without_vehicles_a_road_still_needs_its_keys():
    with pytest.raises(trm.InputError, match=r"road\.a\.jam_density: this key is required"):
        trm.Scenario(duration=1, road=trm.Road(name="a", length=400))


@pytest.mark.parametrize("pocket", [28, 35, 70, 130])
def test_the_usual_cells_fit_a_pocket(pocket):
    dx = trm.loads(edited('"50 m"', f'"{pocket} m"', FILE)).roads[0].dx
    assert round(pocket / dx) * dx == pytest.approx(pocket, rel=0.08)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "[vehicles]",
            "[vehicles]\nheadway_cv = 3",
            "vehicles.headway_cv: must lie between 0 and 2",
        ),
        ("[vehicles]", "[vehicles]\nstartup = 0", 'unknown key; did you mean "start_up"'),
        ("[vehicles]", "[[vehicles]]", "must be one table, written [vehicles]"),
        ("[vehicles]", '[[vehicles.class]]\nname = "a"\nheadway_factor = 0.5', "must be 1 or more"),
        ("[vehicles]", '[[vehicles.class]]\nname = "car"\nshare = 0.5', "sum to 0.5, not to 1"),
        ('"400 m"', '"400 m"\nfree_speed = "10 km/h"', "road.west.capacity: 1800 veh/h is out of"),
        ('"50 m"', '"500 m"', 'turns[1].pocket: it is longer than road "west"'),
        ("share = 0.8", "share = 0.8, lanes = 2", 'turns[0].lanes: road "west" has only 1'),
        ('"50 m"', '"50 m", lanes = [1]', "a pocket has lanes of its own"),
        ('["south"] }', '["sout"] }', 'gives_way_to[0]: junction "J" has no turn or approach'),
        ('["south"] }', '["west"] }', "cannot give way to one from its own road"),
        ('["south"] }', '["south"], critical_gap = "1 s" }', "at least half of follow_up"),
        ("share = 0.8", 'share = [[0, 0.8], ["5 min", 0.5]]', '"west" at 300 s sum to 0.7'),
        ('"400 m"', '"400 m"\nflux = "product"', 'so road "west" needs flux = "godunov"'),
        ('amber = "3 s"', 'amber = "6 s"', "amber: it is the start of the clearance"),
        ('"west -> east", "south"]', '"west -> north", "south"]', "is also in turns"),
        ('amber = "3 s"', 'plans = [{ start = 0, greens = ["9 s"] }]', "each of the 2 phases"),
        ('to = "north"\ndemand', 'to = "east"\ndemand', 'flow[0].to: no turns lead from "south"'),
        ('from = "south"\nto = "north"', 'route = ["south", "east"]', "flow[0].route: no turn"),
        ('from = "south"\n', "", "give either a route, or both from and to"),
        ('"200 veh/h"', '"200 veh/h"\ntimes = [0]', "give demand or times, not both"),
        ('"200 veh/h"', '"200 veh/h"\nvehicle_class = "bus"', 'no class is named "bus"'),
        (DEMAND, 'entry = { times = ["3 s", 4] }', "road.west.entry.times[1]: 4 has no unit"),
        (DEMAND, 'entry = { times = ["07:00:03"] }', "does not say when the run begins"),
        (
            "[[flow]]",
            '[[off_ramp]]\nname = "x"\nroad = "north"\nat = "9 m"\ndensity = 0\n[[flow]]',
            "would take vehicles off this route",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(old, new, message):
    with pytest.raises(trm.InputError) as refusal:
        trm.loads(edited(old, new, FILE))
    assert message in str(refusal.value)


def test_shares_are_needed_only_where_vehicles_without_a_route_come():
    bare = FILE.replace(", share = 0.8", "").replace(", share = 0.2", "")
    with pytest.raises(trm.InputError, match="each needs a share, since vehicles without a route"):
        trm.loads(bare)
    assert trm.loads(edited(DEMAND, "", bare)).flows


def test_a_key_of_whole_vehicles_asks_for_their_table():
    plain = trm.loads(FILE).replace
    with pytest.raises(trm.InputError, match=r"flow\[0\]: this needs whole vehicles"):
        plain(vehicles=None)
    with pytest.raises(trm.InputError, match=r"turns\[1\]\.gives_way_to: this needs whole"):
        plain(vehicles=None, flows=[])


def test_an_override_can_bring_the_table():
    assert trm.load("intersection", {"vehicles.headway_cv": 0.2}).vehicles.headway_cv == 0.2


def test_a_scenario_survives_being_written_out():
    for scenario in (trm.loads(FILE), streets.busy_network(), trm.load("arterial")):
        assert trm.loads(trm.dumps(scenario)) == scenario


def test_a_flow_takes_the_quickest_path_and_not_the_shortest():
    roads = [streets.street(name) for name in ("in", "out")]
    roads += [
        streets.street("short", 300, free_speed=8),
        streets.street("fast", 500, free_speed=25),
    ]
    junctions = [
        trm.Junction(name="A", turns=["in -> short", "in -> fast"]),
        trm.Junction(name="B", compartment={"from": ["short", "fast"], "to": "out"}),
    ]
    way = trm.Flow(from_="in", to="out", times=[1, 2])
    result = trm.simulate(streets.scenario(roads, junctions=junctions, flow=way), trips=True)
    assert trm.trips(result).route.tolist() == ["in -> fast -> B -> out"] * 2


def test_clock_times_serve_for_arrivals_shares_and_plans():
    text = edited(DEMAND, 'entry = { times = ["07:02:30", "07:00:05", "06:59:00"] }', FILE)
    text = text.replace("share = 0.8", 'share = [["06:00", 0.8], ["07:04", 0.5]]')
    text = text.replace("share = 0.2", 'share = [["06:00", 0.2], ["07:04", 0.5]]')
    plans = [
        f'{{ start = "{at}", greens = ["{green} s", "30 s"] }}'
        for at, green in (("06:30", 20), ("20:00", 5))
    ]
    text = edited('amber = "3 s"', f"plans = [{', '.join(plans)}]", text)
    scenario = trm.loads('start_time = "07:00"\n' + text)
    assert scenario.roads[0].entry.times.before(600) == [5, 150]
    assert 'the clock time "06:59:00" lies before the run' in scenario.file_warnings[0]
    assert scenario.junctions[0].turns[0].share.starts == (0, 240)
    assert scenario.signals[0].cycle == 60


@pytest.mark.parametrize(
    ("rows", "keys", "start"),
    [
        ("t,lane\n9.5,1\n3,1\n4,2\n3,1\n", ', time_unit = "s", where = { lane = 1 }', ""),
        ("t\n2024-05-13 07:00:03\n2024-05-13 07:00:03\n2024-05-13 07:00:09.5\n", "", "07:00"),
    ],
)
def test_arrival_times_come_from_a_table(folder, rows, keys, start):
    (folder / "cars.csv").write_text(rows)
    text = edited(DEMAND, f'entry = {{ times = {{ file = "cars.csv", time = "t"{keys} }} }}', FILE)
    scenario = trm.loads(f'start_time = "{start}"\n{text}' if start else text)
    assert (scenario.roads[0].entry.times.seconds, scenario.file_warnings) == ((3, 3, 9.5), [])
