"""A replay controller shows what an event log says."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trm_stochastic as trm

from support.event_logs import write_log


def cycle(phase, green, amber, red):
    return [(green, 1, phase), (amber, 8, phase), (red, 10, phase)]


def reds(result, light):
    own = result.red_light.values == light
    return np.column_stack([result.red_start.values[own], result.red_end.values[own]]).round(6)


def at_a_light(duration=200, **log):
    return trm.Scenario(
        duration=duration,
        vehicles={},
        road=trm.Road(name="main", length=100, entry={"demand": 0.1}),
        light=trm.Light(name="L", road="main", at=100, green=30, red=30),
        controller={"kind": "replay", "light": "L", "log": {"file": "log.csv", **log}},
    )


def at_a_signal(log):
    """The turn from b may also go with phase 6."""
    roads = [trm.Road(name=name, length=100, entry={"demand": 0.1}) for name in "abc"]
    roads += [trm.Road(name="out", length=100, lanes=3)]
    turns = {"2": ["a"], "6": ["b", "c"], "side": ["c"]}
    return trm.Scenario(
        duration=100,
        vehicles={},
        roads=roads,
        junction=trm.Junction(name="X", turns=[f"{name} -> out" for name in "abc"]),
        signal=trm.Signal(
            junction="X",
            clearance=3,
            phases=[trm.Phase(name=name, turns=own, green=20) for name, own in turns.items()],
        ),
        controller={"kind": "replay", "signal": "X", "log": log, "after": "red"},
    )


def test_a_light_shows_the_logged_ambers_in_a_log_that_starts_and_ends_within_a_green(folder):
    events = [(0, 82, 1), (20, 8, 6), (24.5, 10, 6), *cycle(6, 60, 100, 105.5), (150, 1, 6)]
    write_log(folder / "log.csv", [*events, *cycle(2, 30, 50, 54), (200, 82, 1)])
    result = trm.simulate(at_a_light(phase=6), seed=1)
    assert reds(result, "L").tolist() == [[24.5, 60], [105.5, 150]]
    later = trm.simulate(at_a_light(100, phase=6, start="07:01:10"), seed=1)
    assert reds(later, "L").tolist() == [[35.5, 80]]
    (folder / "log.csv").unlink()
    assert trm.simulate(trm.loads(result.scenario), seed=1).equals(result)


def test_phases_are_green_together_and_a_turn_goes_with_any_of_its_own(folder):
    events = [*cycle(2, 10, 40, 44), *cycle(6, 20, 45, 50), *cycle(4, 42, 70, 73.5), (0, 82, 1)]
    write_log(folder / "log.csv", [*events, (80, 61, 1), (90, 63, 1), (92, 64, 1)])
    scenario = at_a_signal({"file": "log.csv", "phases": {"2": 2, "6": 6, "side": 4}})
    for result in (trm.simulate(trm.loads(trm.dumps(scenario)), seed=1), trm.mean_field(scenario)):
        assert reds(result, "X: a").tolist() == [[0, 10], [44, 100]]
        assert reds(result, "X: b").tolist() == [[0, 20], [50, 100]]
        assert reds(result, "X: c").tolist() == [[0, 20], [73.5, 100]]
    overlap = trm.simulate(at_a_signal({"file": "log.csv", "phases": {"2": "a"}}), seed=1)
    assert reds(overlap, "X: a").tolist() == [[0, 80], [92, 100]]


def test_a_green_with_a_lost_event_is_mended_with_a_warning(folder):
    events = [row for n in range(6) for row in cycle(6, 60 * n, 60 * n + 30, 60 * n + 34)]
    lost = [(90, 8, 6), (154, 10, 6), (180, 1, 6), (270, 8, 6), (274, 10, 6)]
    write_log(folder / "log.csv", [row for row in events if row not in lost])
    scenario = at_a_light(340, phase=6)
    assert [tuple(each) for each in scenario.controllers[0].log] == [
        (60 * n, 60 * n + 30, "", 4) for n in range(6)
    ]
    assert "2 of the greens of phase 6 is lost, first at 180 s" in trm.check(scenario).warnings[0]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ({}, "is an event log, and its phases are 2, 6; say which"),
        ({"phase": 4}, r"log\.phase: log\.csv: the log has no green of phase 4"),
        ({"phases": [2, 6]}, "a light has no phases"),
        ({"phase": 2, "phases": [2]}, "not both"),
        ({"phase": 2, "where": {"DeviceId": 9}}, "no row of log.csv has 9"),
        ({"phase": 2}, "its last green ends at 40 s but the run lasts 200 s"),
    ],
)
def test_keys_that_do_not_fit_the_log_are_refused(folder, log, message):
    write_log(folder / "log.csv", [*cycle(2, 0, 40, 44), *cycle(6, 20, 45, 50)])
    with pytest.raises(trm.InputError, match=message):
        at_a_light(**log)


@given(
    st.lists(st.tuples(st.integers(4, 60), st.integers(0, 60)), min_size=2, max_size=6),
    st.sets(st.integers(3, 17)),
    st.randoms(),
)
def test_whatever_is_lost_the_greens_keep_their_order_and_their_logged_starts(
    folder, lengths, lost, chance
):
    events, time = [], 0
    for green, red in lengths:
        events += cycle(6, time, time + green, time + green + 4)
        time += green + 4 + red
    events = [row for number, row in enumerate(events) if number not in lost]
    write_log(folder / "log.csv", [*chance.sample(events * 2, 2 * len(events)), (time, 82, 1)])
    log = trm.Controller(kind="replay", light="L", log={"file": "log.csv", "phase": 6}).log
    times = [time for green in log for time in (green.start, green.end, green.end + green.amber)]
    assert times == sorted(times)
    assert {green.start for green in log} >= {time for time, code, _ in events if code == 1}
