"""Whatever an agent does, the signal keeps its greens, ambers and clearances."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trm_stochastic as trm

from support import sumo_files
from support.episodes import play, shown, signal_at, spans, two_roads
from support.streets import scenario, street

SLACK = 1e-5


def lengths(aspects, letter):
    return [end - start for start, end in spans(aspects, letter) if end is not None]


def gaps(ending, starting):
    """From the end of each green of one turn to the next green of another."""
    starts = [start for start, _ in spans(starting, "G")]
    ends = [end for _, end in spans(ending, "G") if end is not None]
    later = [[start - end for start in starts if start > end - SLACK] for end in ends]
    return [min(each) for each in later if each]


def assert_as_safe_as_the_plan(env):
    """The truth is a run of the fixed plan."""
    fixed = trm.Simulation(env.scenario.replace(duration=1000), seed=1)
    fixed.env.run(until=1000)
    planned, seen = shown(fixed), shown(env.view.sim)
    signal = next(each for each in env.scenario.signals if each.name == env.signal)
    junction = next(each for each in env.scenario.junctions if each.name == signal.junction)
    phases = {way.label: own for way, own in signal.phases_of(junction).items()}

    def ambers(aspects):
        after = dict(spans(aspects, "y"))
        ends = [end for _, end in spans(aspects, "G") if end is not None]
        return [after.get(end, end) - end for end in ends if after.get(end, end) is not None]

    def clearances_after(name):
        own = phases[name]
        return [signal.clearances[n] for n in own if (n + 1) % len(signal.phases) not in own]

    for name in phases:
        assert min(ambers(seen[name]), default=99) >= min(ambers(planned[name]), default=0) - SLACK
    for one, other in permutations(phases, 2):
        if phases[one].isdisjoint(phases[other]):
            assert (
                min(gaps(seen[one], seen[other]), default=99) >= min(clearances_after(one)) - SLACK
            )
            for start, end in spans(seen[one], "G"):
                for other_start, other_end in spans(seen[other], "G"):
                    assert min(end or 1e9, other_end or 1e9) <= max(start, other_start)


@st.composite
def signals(draw):
    """Each phase has a road to itself, and the road "s" is green in any of them."""
    count = draw(st.integers(2, 4))
    shared = draw(st.sets(st.integers(0, count - 1), min_size=1))
    phases = []
    for number, road in enumerate("abcd"[:count]):
        least = draw(st.sampled_from([None, 0.5, 7, 12]))
        most = draw(st.sampled_from([None, 12, 13.5, 30]))
        clearance = draw(st.sampled_from([0, 1, 3.5, 5, 11]))
        turns = [road, "s"] if number in shared else [road]
        phases.append(
            trm.Phase(turns=turns, green=15, clearance=clearance, min_green=least, max_green=most)
        )
    offset, plain = draw(st.sampled_from([0, 2, 17, 31])), draw(st.booleans())
    return signal_at(phases, "abcd"[:count] + "s", signal={"offset": offset}, plain=plain)


@given(signals(), st.sampled_from([0.7, 1, 5, 33]), st.lists(st.integers(0, 11), min_size=1))
def test_no_agent_gets_a_short_green_or_skips_a_clearance(junction, interval, wishes):
    env, phases = trm.gym.SignalEnv(junction, interval=interval), junction.signals[0].phases
    steps = play(env, [wish % len(phases) for wish in wishes])
    assert_as_safe_as_the_plan(env)
    seen = shown(env.view.sim)
    assert seen["a -> a out"][0] == (0, "G")
    for road, phase in zip("abcd", phases, strict=False):
        for start, end in spans(seen[f"{road} -> {road} out"], "G"):
            assert end is None or end - start >= (phase.min_green or 5) - SLACK
            assert (end or 120) - start <= (phase.max_green or 120) + SLACK
    assert all(observation in env.observation_space for observation, *_ in steps)
    totals = steps[-1][4]["totals"]
    assert totals["vehicles"] == env.view.sim.arrived
    assert -60 * sum(step[1] for step in steps) == pytest.approx(totals["delay_total"])


def test_a_change_comes_as_soon_as_the_shortest_green_is_over():
    env = trm.gym.SignalEnv(two_roads(duration=30), min_green=7)
    play(env, [1, 1, 0, 0, 0, 0])
    assert shown(env.view.sim) == {
        "a -> a out": [(0, "G"), (7, "y"), (10, "r"), (22, "G")],
        "b -> b out": [(0, "r"), (11, "G"), (18, "y"), (21, "r")],
    }


def test_a_jump_takes_the_clearance_that_the_plan_gives_later():
    phases = [
        trm.Phase(turns="a", green=10, clearance=0),
        trm.Phase(turns=["a", "b"], green=10, clearance=6),
        trm.Phase(turns="c", green=10, clearance=2),
    ]
    env = trm.gym.SignalEnv(signal_at(phases, "abc", duration=20))
    play(env, [2])
    seen = shown(env.view.sim)
    assert seen["a -> a out"] == [(0, "G"), (5, "y"), (8, "r")]
    assert seen["c -> c out"] == [(0, "r"), (11, "G")]


def test_a_phase_without_turns_is_not_skipped():
    phases = [trm.Phase(turns=turns, green=12) for turns in ("a", [], "b")]
    env = trm.gym.SignalEnv(signal_at(phases, signal={"clearance": 3}, duration=30))
    play(env, [2])
    assert shown(env.view.sim)["b -> b out"] == [(0, "r"), (5 + 3 + 12 + 3, "G")]


def test_the_mask_tells_what_each_action_would_do():
    phases = [trm.Phase(turns=road, green=9, min_green=8, max_green=17) for road in "abc"]
    env = trm.gym.SignalEnv(signal_at(phases, "abc", signal={"clearance": 3}), interval=4)
    _, info = env.reset(seed=1)
    outcomes = set()
    for action in np.repeat([0, 2, 2, 1, 0, 1, 1], 4):
        mask, before = info["action_mask"], env.view.phase
        assert env.action_masks().tolist() == mask.astype(bool).tolist()
        info = env.step(action)[-1]
        assert mask[action] == (env.view.phase == action)
        outcomes.add((action == before, mask[action]))
    assert len(outcomes) == 4


@pytest.mark.parametrize(
    ("arguments", "flipping", "holding"), [({}, 9, 25), ({"min_green": 6, "max_green": 14}, 6, 14)]
)
def test_the_agent_takes_over_from_a_controller_and_keeps_its_limits(arguments, flipping, holding):
    actuated = trm.Controller(kind="actuated", signal="J", min_green=9, max_green=25)
    env = trm.gym.SignalEnv(two_roads(controller=actuated), interval=1, **arguments)
    assert env.scenario.controllers == ()
    for step, green in ((1, flipping), (0, holding)):
        env.reset(seed=1)
        for _ in range(120):
            env.step((env.view.phase + step) % 2)
        assert set(lengths(shown(env.view.sim)["a -> a out"], "G")) == {green}


def test_a_light_keeps_its_amber_and_its_planned_red():
    light = trm.Light(name="L", road="a", at=150, green=30, red=20, offset=40)
    env = trm.gym.SignalEnv(scenario([street("a", demand=500)], duration=40, light=light))
    assert env.phases == ["green", "red"]
    play(env, [1, 1, 0, 0, 0, 0, 0, 0])
    assert shown(env.view.sim)["L"] == [(0, "G"), (5, "y"), (8, "r"), (25, "G")]


@pytest.mark.parametrize("kind", ["static", "actuated"])
@pytest.mark.parametrize(
    "steps",
    [
        [(30, "Grr"), (3, "yrr"), (2, "rrr"), (20, "rGG"), (4, "ryy")],
        [(30, "Ggg"), (3, "ygg"), (10, "rGG"), (3, "ryy"), (5, "rrs"), (1, "urr")],
        [(9, "rGr"), (20, "rGG"), (4, "ryy"), (25, "Grr"), (5, "yrr"), (15, "rrr")],
    ],
)
def test_an_imported_program_is_as_safe_as_its_plan(steps, kind, folder):
    program = sumo_files.program(*steps, head=f'type="{kind}" offset="11"')
    env = trm.gym.SignalEnv(sumo_files.imported(sumo_files.crossing(program)).scenario, interval=2)
    play(env, np.random.default_rng(1).integers(len(env.phases), size=300))
    assert len(spans(shown(env.view.sim)["west -> east"], "G")) > 5
    assert_as_safe_as_the_plan(env)


def test_a_phase_of_an_instant_is_part_of_a_change_and_no_choice(folder):
    """The import stops a turn that is in two greens in a row by a phase of 0.1 s between them."""
    steps = (20, "GGr"), (3, "yyr"), (10, "rGr"), (2, "ryr"), (10, "rrG"), (2, "rry")
    junction = sumo_files.imported(sumo_files.crossing(sumo_files.program(*steps))).scenario
    env = trm.gym.SignalEnv(junction, interval=1)
    assert [phase.green for phase in junction.signals[0].phases] == [20, 0.1, 10, 10]
    assert env.phases == ["1", "3", "4"]
    play(env, np.repeat([0, 1, 2], [20, 13, 12]).tolist() + [0] * 2)
    fixed = trm.Simulation(junction)
    fixed.run()
    assert shown(env.view.sim) == shown(fixed)


def test_a_jump_over_a_phase_of_an_instant_counts_it_as_clearance():
    phases = [
        trm.Phase(turns=["a", "b"], green=10, clearance=3),
        trm.Phase(turns="b", green=0.5, max_green=0.5, clearance=1),
        trm.Phase(turns="c", green=10, clearance=2),
        trm.Phase(turns="d", green=10, clearance=2),
    ]
    env = trm.gym.SignalEnv(signal_at(phases, "abcd", duration=20))
    play(env, [2])
    seen = shown(env.view.sim)
    assert seen["b -> b out"] == [(0, "G"), (5, "y"), (8, "r")]
    assert seen["d -> d out"] == [(0, "r"), (5 + 3 + 0.5 + 1, "G")]
