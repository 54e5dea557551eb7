from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.scenario.aspects import AMBER, GREEN, RED

from support.real_data import real_data
from support.sumo_files import (
    CROSSING_TURNS,
    crossing,
    imported,
    program,
    run_program,
    turns_of,
    write,
)

PLAIN = program((30, "Grr"), (3, "yrr"), (20, "rGG"), (3, "ryy"))
LETTERS = {GREEN: "G", AMBER: "y", RED: "r"}


def shown(scenario, seconds):
    """For each turn at a signal, its letter in the middle of each second."""
    junctions, found = {each.name: each for each in scenario.junctions}, {}
    for signal in scenario.signals:
        phases = signal.phases_of(junctions[signal.junction])
        for turn in junctions[signal.junction].movements:
            plan = signal.plan(phases.get(turn, range(len(signal.phases))), amber=True)
            found[turn.label] = "".join(LETTERS[plan.at(t + 0.5)] for t in range(seconds))
    return found


def stated(steps, index, offset, seconds):
    cycle = "".join(state[index] * duration for duration, state in steps).replace("g", "G")
    return "".join(cycle[(time - offset) % len(cycle)] for time in range(seconds))


@st.composite
def programs(draw):
    """Greens, each with an optional amber for some of its turns and an optional red."""
    greens = draw(st.lists(st.text("Ggr", min_size=3, max_size=3), min_size=2, max_size=4))
    steps = []
    for green, following in zip(greens, greens[1:] + greens[:1], strict=True):
        steps.append((draw(st.integers(1, 9)), green))
        amber = "".join(
            "y" if now != "r" and (then == "r" or draw(st.booleans())) else now
            for now, then in zip(green, following, strict=True)
        )
        steps += [(draw(st.integers(1, 5)), amber)] * draw(st.booleans())
        steps += [(draw(st.integers(1, 3)), amber.replace("y", "r"))] * draw(st.booleans())
    first = draw(st.integers(0, len(steps) - 1))
    return steps[first:] + steps[:first]


@settings(max_examples=80)
@given(programs(), st.integers(-50, 50), st.integers(0, 5))
def test_each_turn_is_shown_the_same_in_every_second(steps, offset, begin):
    assume(all({"r"} != {state[n] for _, state in steps} for n in range(3)))
    assume(any("r" in state or "y" in state for _, state in steps))
    net = crossing(program(*steps, head=f'offset="{offset}"'))
    scenario = imported(net, settings=f'<begin value="{begin}"/><end value="600"/>').scenario
    expected = {t: stated(steps, n, offset - begin, 80) for n, t in enumerate(CROSSING_TURNS)}
    assert shown(scenario, 80) == expected


def test_a_turn_gives_way_only_while_its_letter_is_small():
    steps = (30, "Ggg"), (3, "ygg"), (10, "rGG"), (3, "ryy"), (5, "rrs"), (1, "urr")
    scenario = imported(crossing(program(*steps))).scenario
    first, second, third = scenario.signals[0].phases[:3]
    assert (first.turns, first.permitted, first.clearance) == (("west",), ("south",), 3)
    assert (second.turns, second.permitted) == (("south",), ())
    assert turns_of(scenario)["south -> north"].gives_way_to == ("west",)
    assert shown(scenario, 52)["south -> east"] == 43 * "G" + "yyyGGGGGr"
    assert third.green == 0.1


def test_a_green_that_starts_in_an_amber_is_on_time():
    result = imported(crossing(program((10, "Grr"), (4, "yGG"), (10, "rGG"), (3, "ryy"))))
    letters = shown(result.scenario, 27)
    assert letters["south -> north"] == 10 * "r" + 14 * "G" + "yyy"
    assert letters["west -> east"] == 11 * "G" + 16 * "r"
    assert "for as long as drivers use it" in result.summary()


def test_the_last_program_runs_unless_another_is_chosen():
    night = program((10, "Grr"), (10, "rGG"), head='programID="night"')
    source = write(crossing(PLAIN), additional=night)
    assert trm.import_sumo(source).scenario.signals[0].cycle == 20
    assert trm.import_sumo(source, plan=0).scenario.signals[0].cycle == 56
    dark = trm.import_sumo(source, plan="off").scenario
    assert (dark.signals, turns_of(dark)["south -> east"].gives_way_to) == ((), ("west",))
    schedule = '<WAUT id="w" startProg="night"><wautSwitch time="3" to="0"/></WAUT>'
    write(
        crossing(PLAIN),
        additional=night + schedule + '<wautJunction wautID="w" junctionID="light"/>',
    )
    assert "changes of program" in trm.import_sumo(source).summary()
    assert trm.import_sumo(source, begin=4).scenario.signals[0].cycle == 56


def test_an_additional_file_may_change_only_the_offset():
    shift = '<tlLogic id="light" programID="0" offset="12"/>'
    assert imported(crossing(PLAIN), additional=shift).scenario.signals[0].offset == 12


def test_a_phase_may_name_the_next():
    net = crossing(program((30, "Grr", 'next="2"'), (99, "rrr"), (20, "rGG")))
    assert imported(net).scenario.signals[0].cycle == 50


def test_an_actuated_program_gets_a_controller():
    limits = 'minDur="7" maxDur="40"'
    steps = (30, "Grr", limits), (3, "yrr"), (2, "rrr"), (20, "rGG"), (3, "ryy")
    gap = '<param key="max-gap" value="2.5"/>'
    scenario = imported(crossing(program(*steps, head='type="actuated"', more=gap))).scenario
    phases = [(p.min_green, p.max_green, p.clearance) for p in scenario.signals[0].phases]
    assert (phases, scenario.controllers[0].gap) == ([(7, 40, 5), (20, 20, 3)], 2.5)
    assert trm.simulate(scenario, seed=1).exited[0, -1] == 1


def test_the_rings_of_a_nema_program_run_side_by_side():
    keys = 'minDur="5" maxDur="30" yellow="4" red="1" name="{}"'
    steps = [(99, state, keys.format(n)) for n, state in ((2, "Grr"), (4, "rGr"), (8, "rrG"))]
    rings = '<param key="ring1" value="0,2,0,4"/><param key="ring2" value="0,0,0,8"/>'
    scenario = imported(crossing(program(*steps, head='type="NEMA"', more=rings))).scenario
    phases = [(p.turns, p.max_green, p.clearance) for p in scenario.signals[0].phases]
    assert phases == [(("west",), 30, 5), (("south",), 30, 5)]


def test_a_turn_that_is_never_green_passes_nobody():
    result = imported(crossing(program((30, "rGG"), (30, "rrr"))))
    assert "never green are closed (1): west -> east" in result.summary()
    run = trm.simulate(result.scenario, seed=1)
    assert (run.exited[0, -1], run.on_road[0, -1]) == (0, 1)


def assert_shows_what_sumo_does(network, begin):
    root = ElementTree.parse(network).getroot()
    events = "".join(
        f'<timedEvent type="SaveTLSStates" source="{each.get("id")}" dest="states.xml"/>'
        for each in root.iter("tlLogic")
    )
    Path("save.xml").write_text(f"<additional>{events}</additional>")
    run_program("sumo", f"-n {network} -a save.xml -b {begin} -e {begin + 200}")
    states = {}
    for each in ElementTree.parse("states.xml").iter("tlsState"):
        states.setdefault(each.get("id"), []).append(each.get("state").replace("g", "G"))
    ours = shown(trm.import_sumo(network, begin=begin).scenario, 200)
    compared = 0
    for each in root.iterfind("connection[@tl]"):
        letters = ours.get(f"{each.get('from')} -> {each.get('to')}")
        if letters is not None:
            compared += 1
            assert letters == "".join(s[int(each.get("linkIndex"))] for s in states[each.get("tl")])
    assert compared > 20


@pytest.mark.slow
def test_joined_signals_with_offsets_show_what_sumo_does():
    grid = "-g --grid.number 2 --grid.x-length 35 --grid.attach-length 90 --sidewalks.guess"
    signals = "--tls.set A0,A1,B0,B1 --tls.join --tls.join-dist 40 --tls.allred.time 2"
    run_program("netgenerate", f"{grid} {signals} --crossings.guess -o g.net.xml")
    Path("g.net.xml").write_text(Path("g.net.xml").read_text().replace('offset="0"', 'offset="17"'))
    assert_shows_what_sumo_does("g.net.xml", 1000)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cologne8", "ingolstadt7"])
def test_real_signals_show_what_sumo_does(name):
    assert_shows_what_sumo_does(real_data(f"sumo/{name}/{name}.net.xml"), 25231)
