import pytest

import trm_stochastic as trm

from support.sumo_files import (
    connection,
    crossing,
    edge,
    fork,
    imported,
    junction,
    network,
    times_by_route,
    turns_of,
    write,
)

THROUGH = '<trip id="t" depart="0" from="in" to="out"/>'


def street(*lanes, turns, inside=""):
    """`in` has these lanes, and leads to `out` and `side`."""
    return network(
        inside,
        edge("in", "w", "J", *lanes),
        edge("out", "J", "e", "", ""),
        edge("side", "J", "n"),
        edge("other", "s", "J"),
        junction("J", " ".join([*(f"in_{n}" for n in range(len(lanes))), "other_0"]), ["0", "100"]),
        *map(junction, "wesn"),
        *turns,
    )


def test_only_lanes_for_cars_count_and_the_notes_account_for_the_rest():
    lanes = 'allow="pedestrian"', 'allow="bicycle"', 'allow="bus"', "", 'allow="all"'
    turns = [connection("in", "out", lane=3), connection("in", "side", lane=4)]
    result = imported(street(*lanes, 'allow="tram"', turns=turns), THROUGH)
    assert result.scenario.roads[0].lanes == 2
    assert [turn.lanes for turn in turns_of(result.scenario).values()] == [(1,), (2,)]
    assert result.lane_km == pytest.approx(result.listed_lane_km - 0.8)
    assert sum(note.lane_km for note in result.notes) == pytest.approx(-0.8)


def test_a_lane_that_ends_adds_nothing_to_a_lone_turn():
    scenario = imported(street("", "", turns=[connection("in", "out", lane=1)]), THROUGH).scenario
    assert turns_of(scenario)["in -> out"].lanes == 1


def test_a_bus_takes_a_road_that_cars_may_not():
    bus = '<vType id="b" vClass="bus"/><trip id="b" type="b" depart="9" from="in" to="out"/>'
    scenario = imported(fork(upper='allow="bus"'), THROUGH + bus).scenario
    assert times_by_route(scenario) == {"in lower out": [0], "in upper out": [9]}
    assert [flow.vehicle_class for flow in scenario.flows] == [None, "bus"]
    assert 1.15 < scenario.vehicles.classes[0].headway_factor < 1.4  # SUMO has 2.44 s to 1.93 s


@pytest.mark.parametrize(
    ("state", "gives_way", "stops"),
    [
        ("m", True, False),
        ("=", True, False),
        ("s", True, True),
        ("w", True, True),
        ("Z", False, False),
    ],
)
def test_right_of_way_follows_the_requests_and_the_state(state, gives_way, stops):
    turns = turns_of(imported(crossing(minor=state)).scenario)
    assert turns["west -> east"].gives_way_to == ()
    for name in ("south -> north", "south -> east"):
        assert turns[name].gives_way_to == ("west",) * gives_way
        assert (turns[name].line_speed == 0) == stops


def test_joining_a_stream_needs_a_longer_gap_than_crossing_it():
    turns = turns_of(imported().scenario)
    # Siegloch's formula fits SUMO's capacities with these gaps and a follow-up of 2.5 s.
    assert turns["south -> north"].critical_gap == pytest.approx(6.0, abs=0.7)
    assert turns["south -> east"].critical_gap == pytest.approx(9.6, abs=0.7)
    assert turns["south -> north"].follow_up == pytest.approx(2.5, abs=0.15)


def waiting_inside(room):
    inside = "".join(
        f'<edge id=":J_{n}" function="internal">'
        f'<lane id=":J_{n}_0" index="0" speed="8" length="{length}" shape="0,0 1,1"/></edge>'
        for n, length in enumerate((room, 10))
    )
    turns = [
        connection("in", "out"),
        connection("in", "side", "m", more='via=":J_0_0"'),
        connection("other", "side"),
        connection(":J_0", "side", "m", more='via=":J_1_0"'),
        connection(":J_1", "side"),
    ]
    left = '<flow id="f" from="in" to="side" period="30"/>'
    return turns_of(imported(street("", turns=turns, inside=inside), left).scenario)["in -> side"]


def test_a_turn_has_the_length_of_its_lanes_and_a_pocket_if_a_vehicle_fits_inside():
    assert (waiting_inside(4).length, waiting_inside(4).pocket) == (14, None)
    assert (waiting_inside(16).length, waiting_inside(16).pocket) == (26, 16)
    assert 7 < waiting_inside(4).speed < 8


def test_a_sliver_of_an_edge_holds_a_vehicle_and_passes_all():
    net = fork().replace('length="200" shape="0,0 200,0"', 'length="0.1" shape="0,0 200,0"')
    scenario = imported(net, '<flow id="f" from="in" to="out" end="500" period="2.5"/>').scenario
    assert scenario.roads[1].length == 7.5
    assert trm.simulate(scenario, seed=1).exited[0, -1] == 200


@pytest.mark.parametrize(
    "name", ["-28675510#11", "cluster_1_2", "007", "J", "a.b[1]", "straße", "x:1"]
)
def test_names_survive(name):
    net = crossing().replace("west", name)
    trm.import_sumo(write(net, f'<trip id="t" depart="0" from="{name}" to="east"/>'), out="a.toml")
    scenario = trm.load("a.toml")
    assert scenario.flows[0].route == (name, "east")
    assert trm.simulate(scenario, seed=1, measures=True).exited[0, -1] == 1


def test_a_network_alone_gets_a_default_demand():
    write()
    result = trm.import_sumo("a.net.xml", entry_demand="100 veh/h")
    entries = [road.entry.demand.at(0) for road in result.scenario.roads[:2]]
    assert entries == pytest.approx([100 / 3600] * 2)
    assert "the demand is a default" in result.summary()
