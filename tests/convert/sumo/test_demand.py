import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm

from support.sumo_files import TRIP, fork, imported, times_by_route, write

ENDS = 'from="west" to="east"'


@pytest.mark.parametrize(
    ("attributes", "times"),
    [
        ('begin="10" end="40" number="3"', [10, 20, 30]),
        ('begin="10" end="40" period="15"', [10, 25]),
        ('begin="10" period="7" number="3"', [10, 17, 24]),
        ('begin="0:09:00" vehsPerHour="120"', [540, 570]),
        ('number="2"', [0, 300]),
        ('begin="590" end="1e12" perHour="720"', [590, 595]),
        ('begin="5" end="5" number="2"', [5, 5]),
    ],
)
def test_regular_flows(attributes, times):
    scenario = imported(routes=f'<flow id="f" {ENDS} {attributes}/>').scenario
    assert times_by_route(scenario) == {"west east": times}


def test_random_flows_of_one_route_add_up_and_stop_at_the_end():
    flows = f'<interval begin="50" end="300"><flow id="a" {ENDS} probability="0.1"/></interval>'
    flows += f'<flow id="b" {ENDS} begin="200" end="9000" period="exp(0.05)"/>'
    (flow,) = imported(
        routes=flows, settings='<begin value="100"/><end value="600"/>'
    ).scenario.flows
    rates = [flow.demand.at(time) for time in (0, 99, 100, 200, 499, 500)]
    assert rates == pytest.approx([0.1, 0.1, 0.15, 0.05, 0.05, 0])


def test_the_configuration_sets_the_time_and_the_scale():
    trips = "".join(f'<trip id="{t}" depart="{t}" {ENDS}/>' for t in (10, 25210, 25220, 25800))
    time = '<time><begin value="7:00:00"/><end value="25800"/></time><scale value="2"/>'
    result = imported(routes=trips, settings=time)
    assert result.scenario.duration == 600
    assert times_by_route(result.scenario) == {"west east": [10, 10, 20, 20]}
    assert "before or after the run (2): 10, 25800" in result.summary()


def test_without_a_configuration_the_departures_set_the_time():
    write(routes=TRIP.replace('"5"', '"25230"'))
    scenario = trm.import_sumo("a.net.xml", routes="a.rou.xml").scenario
    assert (scenario.duration, times_by_route(scenario)) == (1860, {"west east": [30]})
    scenario = trm.import_sumo("a.net.xml", routes=["a.rou.xml"], begin="06:59", end="8 h").scenario
    assert (scenario.duration, times_by_route(scenario)) == (3660, {"west east": [90]})


@pytest.mark.parametrize(
    ("vehicle", "route"),
    [
        ('<trip id="t" depart="0" from="in" to="out"/>', "in upper out"),
        ('<trip id="t" depart="0" from="in" to="out" via="lower"/>', "in lower out"),
        ('<trip id="t" depart="0" from="in" to="in"/>', "in"),
        ('<trip id="t" depart="0" fromJunction="w" toJunction="e"/>', "in upper"),
        ('<trip id="t" depart="0" fromTaz="A" toTaz="B"/>', "lower out"),
        ('<trip id="t" depart="0" from="in" to="out"><stop busStop="S"/></trip>', "in lower out"),
        ('<vehicle id="v" depart="0"><route edges="in lower"/></vehicle>', "in lower"),
        ('<vehicle id="v" depart="0" route="r"/>', "in lower out"),
        ('<vehicle id="v" depart="0" route="r" departEdge="1" arrivalEdge="1"/>', "lower"),
    ],
)
def test_ways_to_state_a_route(vehicle, route):
    known = '<route id="r" edges="in lower out"/><busStop id="S" lane="lower_0"/>'
    known += '<taz id="A" edges="lower"/><taz id="B"><tazSink id="out" weight="1"/></taz>'
    assert times_by_route(imported(fork(), vehicle, known).scenario) == {route: [0]}


def test_distributions_of_routes_and_types_keep_their_shares():
    routes = """
    <vTypeDistribution id="mix">
        <vType id="car" probability="4"/><vType id="lorry" vClass="truck" probability="1"/>
    </vTypeDistribution>
    <route id="up" edges="in upper"/>
    <routeDistribution id="both">
        <route refId="up" probability="3"/><route edges="in lower" probability="1"/>
    </routeDistribution>
    <flow id="timed" type="mix" route="both" number="20000"/>
    <flow id="random" type="mix" route="both" period="exp(1)"/>"""
    flows = imported(fork(), routes).scenario.flows
    assert len(flows) == 8
    for flow in flows:
        share = (0.75 if "upper" in flow.route else 0.25) * (0.2 if flow.vehicle_class else 0.8)
        if flow.times is None:
            assert flow.demand.at(0) == pytest.approx(share)
        else:
            error = np.sqrt(20000 * share * (1 - share))
            assert abs(len(flow.times.seconds) - 20000 * share) < 4.5 * error


def test_single_vehicles_draw_their_type_from_a_listed_distribution():
    types = '<vType id="car"/><vType id="lorry" vClass="truck"/>'
    types += '<vTypeDistribution id="mix" vTypes="lorry car" probabilities="1 3"/>'
    trips = "".join(f'<trip id="{n}" type="mix" depart="0" {ENDS}/>' for n in range(2000))
    flows = imported(routes=types + trips).scenario.flows
    counts = {flow.vehicle_class: len(flow.times.seconds) for flow in flows}
    assert sum(counts.values()) == 2000
    assert abs(counts["truck"] - 500) < 4.5 * np.sqrt(2000 * 0.25 * 0.75)


def test_what_is_left_out_is_named():
    others = '<trip id="bike" type="DEFAULT_BIKETYPE" depart="0" from="west" to="east"/>'
    others += '<trip id="lost" depart="0" from="east" to="west"/><person id="p" depart="0"/>'
    result = imported(routes=TRIP + others)
    assert times_by_route(result.scenario) == {"west east": [5]}
    for words in ("class bicycle (1): bike", "to their goal (1): lost", "1 person"):
        assert words in result.summary()


def test_the_vehicle_type_sets_the_diagram():
    kind = '<vType id="DEFAULT_VEHTYPE" length="4" minGap="1" tau="1.5" sigma="0" maxSpeed="10"/>'
    road = imported(routes=kind + TRIP).scenario.roads[0]
    # Without dawdling, Krauss's headway is tau and the time for one spacing.
    assert (road.jam_density, road.free_speed, road.capacity) == pytest.approx((0.2, 10, 0.5))


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(st.integers(0, 599), st.sampled_from(["west east", "south east", "south north"])),
        min_size=1,
        max_size=40,
    )
)
def test_every_vehicle_sets_out_on_time_and_arrives(wishes):
    trips = "".join(
        '<trip id="{}" depart="{}" from="{}" to="{}"/>'.format(number, time, *ends.split())
        for number, (time, ends) in enumerate(wishes)
    )
    scenario = imported(routes=trips).scenario.replace(duration=2000)
    table = trm.trips(trm.simulate(scenario, seed=1, trips=True)).dropna(subset="exited")
    routes = (route.replace(" -> ", " ") for route in table["route"])
    assert sorted(zip(table["arrived"], routes, strict=True)) == sorted(wishes)


def test_spreading_relieves_an_overloaded_road_and_can_be_repeated():
    source = write(fork(), '<flow id="f" from="in" to="out" vehsPerHour="2700"/>')
    quickest, spread, again = (
        trm.import_sumo(source, routing=routing).scenario
        for routing in ("quickest", "spread", "spread")
    )
    assert spread == again
    assert (
        "above the capacity, so queues will grow (2): in (14" in trm.import_sumo(source).summary()
    )
    routes = times_by_route(spread)
    assert (
        sorted(routes["in upper out"] + routes["in lower out"])
        == times_by_route(quickest)["in upper out"]
    )

    def mean_time(scenario):
        table = trm.trips(trm.simulate(scenario.replace(duration=2000), 4, seed=1, trips=True))
        return (table["exited"] - table["arrived"]).mean()

    # One lane passes some 1,900 veh/h, so its queue costs two minutes; a free trip takes 50 s.
    assert mean_time(spread) < 75 < 140 < mean_time(quickest)
