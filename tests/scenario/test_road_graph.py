import pytest

import trm_stochastic as trm
from trm_stochastic.scenario.road_graph import RoadGraph


def fork(turn_length):
    """At 10 m/s all along, the way by "near" is 5 s quicker but for its first turn."""
    lengths = {"start": 100, "near": 100, "far": 150, "end": 100}
    roads = [trm.Road(name=name, length=length, free_speed=10) for name, length in lengths.items()]
    parting = [trm.Turn(from_="start", to="near", length=turn_length), "start -> far"]
    junctions = [
        trm.Junction(name="parting", turns=parting),
        trm.Junction(name="meeting", turns=["near -> end", "far -> end"]),
    ]
    flow = {"from": "start", "to": "end", "times": [1]}
    return trm.Scenario(duration=600, roads=roads, junctions=junctions, flow=flow, vehicles={})


@pytest.mark.parametrize(("turn_length", "by", "seconds"), [(40, "near", 34), (60, "far", 35)])
def test_the_quickest_route_counts_the_time_of_its_turns(turn_length, by, seconds):
    scenario = fork(turn_length)
    graph = RoadGraph(scenario.roads, scenario.junctions, scenario.vehicles)
    assert graph.quickest("start", "end") == ["start", by, "end"]
    assert graph.free_time(["start", by, "end"]) == pytest.approx(seconds)
    trips = trm.trips(trm.simulate(scenario, seed=1, trips=True))
    assert trips["route"].tolist() == [f"start -> {by} -> end"]


def test_the_length_of_a_turn_is_no_delay():
    short, long = (trm.simulate(fork(length), seed=1, trips=True) for length in (10, 40))
    assert long.trip_free_time.item() - short.trip_free_time.item() == pytest.approx(3)
