"""Against SUMO's own programs and published runs of them. Each test skips without its source."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import trm_stochastic as trm

from support.real_data import real_data
from support.sumo_files import run_program, times_by_route, turns_of

pytestmark = pytest.mark.slow

CROSSROADS = "-g --grid.number 1 --grid.attach-length 300 --no-turnarounds -o a.net.xml"


def trip_times(scenario, replicas):
    longer = scenario.replace(duration=scenario.duration + 1800)
    table = trm.trips(trm.simulate(longer, replicas, seed=1, trips=True, workers=1))
    return (table["exited"] - table["arrived"]).to_numpy()


@pytest.mark.parametrize("kind", ["", 'tau="1.6"', 'length="4" minGap="1.5" sigma="0"'])
@pytest.mark.parametrize("goal", ["A0right0", "A0bottom0"])
def test_a_queue_at_a_signal_passes_as_many_as_in_sumo(kind, goal):
    run_program("netgenerate", f"{CROSSROADS} --tls.set A0")
    flow = f'<flow id="f" type="t" from="left0A0" to="{goal}" period="2" end="1800"/>'
    Path("a.rou.xml").write_text(f'<routes><vType id="t" {kind}/>{flow}</routes>')
    run_program("sumo", "-n a.net.xml -r a.rou.xml -e 1800 --tripinfo-output trips.xml")
    scenario = trm.import_sumo("a.net.xml", routes="a.rou.xml", end=1800).scenario
    passed = trm.simulate(scenario, 4, seed=1, workers=1).exited[:, -1].mean()
    assert passed == pytest.approx(len(ElementTree.parse("trips.xml").getroot()), rel=0.08)


@pytest.mark.parametrize(("side", "across"), [("", "A0top0"), ("--lefthand", "A0bottom0")])
def test_the_turn_across_oncoming_traffic_gives_way_on_either_side(side, across):
    walking = "--sidewalks.guess --crossings.guess"
    run_program("netgenerate", f"{CROSSROADS} --tls.set A0 {walking} {side}")
    turns = turns_of(trm.import_sumo("a.net.xml").scenario)
    yielding = [name for name, t in turns.items() if t.from_ == "left0A0" and t.gives_way_to]
    assert yielding == [f"left0A0 -> {across}"]
    assert all(major.startswith("right0A0") for major in turns[yielding[0]].gives_way_to)


def test_trips_take_the_routes_of_duarouter():
    source = real_data("sumo/cologne8/cologne8.sumocfg")
    files = f"-n {source.with_suffix('.net.xml')} -r {source.with_suffix('.rou.xml')}"
    run_program("duarouter", f"{files} -o fixed.xml")
    ours, theirs = (
        {(route, time) for route, own in times_by_route(result.scenario).items() for time in own}
        for result in (trm.import_sumo(source), trm.import_sumo(source, routes="fixed.xml"))
    )
    assert len(ours & theirs) > 0.99 * len(theirs)


@pytest.mark.parametrize(
    ("name", "trips", "in_sumo"), [("cologne1", 2015, 65.8), ("cologne8", 2046, 115.9)]
)
def test_real_trips_all_end_and_take_about_as_long_as_in_sumo(name, trips, in_sumo):
    times = trip_times(trm.import_sumo(real_data(f"sumo/{name}/{name}.sumocfg")).scenario, 4)
    assert np.isfinite(times).sum() == 4 * trips
    assert times.mean() == pytest.approx(in_sumo, rel=0.1)
