"""A SimPy process inserts, follows, reroutes and holds whole vehicles."""

import pytest

import trm_stochastic as trm

from support import streets
from support.statistics import assert_mean
from support.streets import SPEED, scenario, street, turn

REGULAR = {"headway_cv": 0, "classes": [{"name": "bus", "headway_factor": 2}]}


def fork(demand=0, lanes=1, **left):
    roads = [street("west", 400, demand, lanes=lanes), street("east", lanes=lanes), street("north")]
    turns = [turn("west -> east", 1), turn("west -> north", 0, **left)]
    return scenario(roads, turns, duration=900, vehicles=REGULAR)


def test_an_inserted_vehicle_drives_its_route_and_can_be_seen_on_the_way():
    sim = trm.Simulation(fork(), seed=1, trips=True)
    sim.env.run(until=10)
    bus = sim.insert_vehicle(from_="west", to="north", vehicle_class="bus")
    assert (bus.road, bus.position, bus.next_road, bus.has_left) == (None, None, "west", False)
    entered = sim.env.run(until=bus.reaches("west"))
    assert sim.env.run(until=bus.reaches("west", "300 m")) == pytest.approx(entered + 300 / SPEED)
    assert (bus.road, bus.position, bus.next_road) == ("west", 325, "north")
    assert sim.env.run(until=bus.reaches("north")) == pytest.approx(entered + 400 / SPEED)
    assert sim.env.run(until=bus.reaches("east")) is None
    assert (bus.has_left, sim.now) == (True, pytest.approx(entered + 600 / SPEED))
    (trip,) = trm.trips(sim.run()).itertuples()
    assert (trip.arrived, trip.route, trip.vehicle_class) == (10, "west -> north", "bus")


def test_a_route_may_begin_and_end_on_an_inner_road():
    sim = trm.Simulation("arterial", seed=1, trips=True)
    sim.env.run(until=100)
    car = sim.insert_vehicle("eastbound 2 -> eastbound 3")
    sim.env.run(until=car.leaves())
    assert trm.trips(sim.result()).route[car.number] == "eastbound 2 -> eastbound 3"


def test_inserting_leaves_the_other_arrivals_and_their_turns_alone():
    def trips(inserts):
        sim = trm.Simulation("crossroads", seed=1, trips=True, overrides={"duration": "10 min"})
        sim.env.run(until=30)
        extra = [sim.insert_vehicle("west in -> east out").number for _ in range(inserts)]
        table = trm.trips(sim.run()).drop(extra).query("arrived < 300")
        return table.arrived.tolist(), table.route.tolist()

    assert trips(3) == trips(0)


@pytest.mark.parametrize("after", [0, 10, 31])
@pytest.mark.parametrize("how", [{"route": ["west", "north"]}, {"to": "north"}])
def test_a_vehicle_is_rerouted_while_it_waits_drives_or_is_the_head(after, how):
    sim = trm.Simulation(fork(), seed=1)
    car = sim.entry("west").add_vehicle()
    sim.env.run(until=after + 1e-9)
    car.reroute(**how)
    sim.env.run(until=car.leaves())
    assert (sim.turned("west -> north"), sim.turned("west -> east")) == (1, 0)


def test_a_vehicle_in_a_pocket_keeps_its_turn():
    sim = trm.Simulation(fork(pocket=100), seed=1)
    car = sim.insert_vehicle("west -> north")
    sim.env.run(until=car.reaches("west", 300))
    with pytest.raises(trm.InputError, match="already in a lane"):
        car.reroute("west -> east")
    with pytest.raises(trm.InputError, match='no way leads to "east" from the vehicle\'s lane'):
        car.reroute(to="east")
    with pytest.raises(trm.InputError, match="must begin with the vehicle's road"):
        car.reroute(["north"])
    assert sim.env.run(until=car.reaches("north")) is not None


def test_a_stop_adds_just_its_dwell_time():
    sim = trm.Simulation(fork(), seed=1, trips=True)
    bus = sim.insert_vehicle("west -> east", vehicle_class="bus")
    stopped = sim.env.run(until=bus.hold("west", 200))
    sim.env.run(until=stopped + 25)
    assert (bus.is_held, bus.position) == (True, 225)
    bus.release()
    assert trm.trips(sim.run()).travel_time[0] == pytest.approx(600 / SPEED + 25)


@pytest.mark.parametrize(
    ("lanes", "in_lane", "passing"),
    [(1, True, 0), (1, False, 1800), (2, True, 1800), (3, True, 3600)],
)
@pytest.mark.parametrize("at", [200, 400])
def test_a_held_vehicle_blocks_its_lane_unless_it_is_in_a_bay(lanes, in_lane, passing, at):
    sim = trm.Simulation(fork(2500 * lanes, lanes), seed=1)
    bus = sim.insert_vehicle("west -> east")
    bus.hold("west", at, in_lane=in_lane)
    sim.env.run(until=200)
    before = sim.exited
    sim.env.run(until=800)
    assert 6 * (sim.exited - before) == pytest.approx(passing, rel=0.05)
    bus.release()
    assert sim.env.run(until=bus.leaves()) < 850


@pytest.mark.slow
def test_a_bus_that_asks_for_green_gets_through_sooner():
    def bus_line(sim, asks):
        signal = sim.signal("J")
        yield sim.env.timeout(sim.random().uniform(0, 70))
        bus = sim.insert_vehicle("west -> east")
        yield bus.reaches("west", 200)
        if asks:
            signal.clear("1")
            yield sim.env.timeout(4)
            signal.show("1")
        yield bus.reaches("east")
        signal.resume_plan()

    phases = [trm.Phase(turns="west", green=20), trm.Phase(turns=[], green=42)]
    roads = [street("west", 400), street("east")]
    line = scenario(roads, [turn("west -> east")], phases, 200, {"clearance": 4})
    times = {}
    for asks in (True, False):
        result = trm.simulate(
            line, 400, 1, trips=True, controllers=lambda sim, asks=asks: bus_line(sim, asks)
        )
        times[asks] = trm.trips(result).travel_time
    assert_mean(times[True], 600 / SPEED)
    assert times[False].mean() > 600 / SPEED + 15


def test_following_a_vehicle_never_changes_the_path():
    sim = trm.Simulation(streets.busy_network(), seed=3, trips=True)
    left_at = [sim.env.run(until=sim.vehicle(number).leaves()) for number in (30, 45)]
    result = sim.run()
    assert result.equals(trm.simulate(streets.busy_network(), seed=3, trips=True))
    exited = trm.trips(result).exited
    assert left_at == pytest.approx([exited[30], max(exited[30], exited[45])])


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda sim: sim.insert_vehicle(), "give either a route, or both from_ and to"),
        (lambda sim: sim.insert_vehicle("east -> west"), 'no turn leads from "east" to "west"'),
        (lambda sim: sim.insert_vehicle(from_="east", to="north"), "no turns lead from"),
        (lambda sim: sim.insert_vehicle("west", vehicle_class="buss"), 'did you mean "bus"'),
        (lambda sim: sim.vehicle(4).hold(), "vehicle 4 has not arrived yet"),
        (lambda sim: sim.insert_vehicle("west").hold("west", 500), "500 m is off road"),
        (lambda sim: trm.Simulation("ramps").insert_vehicle("motorway"), r"add a \[vehicles\]"),
        (
            lambda sim: trm.Simulation(fork(), method="mean-field").insert_vehicle("west"),
            "use the method exact",
        ),
    ],
)
def test_a_mistake_is_named(act, message):
    with pytest.raises(trm.InputError, match=message):
        act(trm.Simulation(fork(), seed=1))
