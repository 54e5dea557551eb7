import numpy as np
import pytest

import trm_stochastic as trm

from support import build
from support.files import FORK


def three_approaches(**timing):
    """Queues that never run out, so that a turn moves exactly while it is green."""
    roads = [build.road(1, 100, 0.5, name=name, entry={"density": 5}) for name in "abcd"]
    phases = [
        trm.Phase(turns=["a", "b"], green=4),
        trm.Phase(turns=["b → out"], green=3, clearance=2),
        trm.Phase(turns="c", green=2),
    ]
    return trm.Scenario(
        duration=26,
        record_every=1,
        roads=[*roads, build.road(1, 1000, name="out")],
        junction=trm.Junction(name="X", turns=build.turns({f"{r} -> out": 1 for r in "abcd"})),
        signal=trm.Signal(junction="X", phases=phases, clearance=1, always=["d"], **timing),
    )


@pytest.mark.parametrize("offset", [2, 15, -11])
def test_turns_move_in_their_phases_and_stop_in_the_clearances(method, offset):
    step = 0.125 if method == "discrete" else None
    result = trm.simulate(three_approaches(offset=offset), seed=1, method=method, time_step=step)
    moving = result.turned_mean.diff("time").values.T > 1e-6
    # The cycle takes 13 s. Road b stays green between its two phases.
    assert ["".join(".#"[int(each)] for each in row) for row in moving] == [
        2 * "..####.......",
        2 * "..########...",
        2 * "#...........#",
        2 * "#############",
    ]
    stops = result.isel(stop=result.stop_turn == "b -> out")
    assert list(zip(stops.stop_start, stops.stop_end, strict=True)) == [(0, 2), (10, 15), (23, 26)]
    assert list(result.light) == ["X: a", "X: b", "X: c"]


def test_an_approach_is_red_only_while_all_of_its_turns_are():
    result = trm.mean_field(trm.loads(FORK))
    assert set(result.red_light.values) == {"A: north"}
    assert list(result.red_end) == [35, 95, 120]


def test_left_alone_a_live_signal_follows_its_plan():
    sim = trm.Simulation(trm.loads(FORK), seed=1)
    signal, shown = sim.signal("A"), []
    for time in (10, 32, 40, 61):
        sim.env.run(until=time)
        shown.append([phase for phase in signal.phases if signal.is_green(phase)])
    assert shown == [["main"], [], ["side"], ["main"]]
    assert sim.run().equals(trm.simulate(trm.loads(FORK), seed=1))


def test_a_process_can_show_phases_clear_and_resume():
    sim = trm.Simulation(three_approaches(), seed=1)
    signal = sim.signal("X")

    def moving_until(time):
        before = {road: sim.turned(f"{road}->out") for road in "abcd"}
        sim.env.run(until=time)
        return "".join(road for road in "abcd" if sim.turned(f"{road} -> out") > before[road])

    signal.show("3")
    assert moving_until(6) == "cd"
    assert (signal.queue("a"), signal.is_green("3")) == (pytest.approx(10, abs=0.5), True)
    signal.show("1")
    assert moving_until(8) == "abd"
    signal.clear(before="2")
    assert moving_until(9) == "bd"
    signal.clear()
    assert moving_until(14) == "d"
    signal.resume_plan()
    assert moving_until(17) == "abd"
    assert moving_until(21) == "bd"
    result = sim.run()
    assert np.array_equal(result.turned[0], [sim.turned(turn) for turn in result.turn.values])
    assert list(result.red_end[result.red_light == "X: a"]) == [6, 14, 26]


def test_a_wrong_name_is_explained():
    sim = trm.Simulation(trm.loads(FORK), seed=1)
    for ask, message in (
        (lambda: sim.signal("B"), 'no signal is named "B"'),
        (lambda: sim.signal("A").show("mian"), 'did you mean "main"'),
        (lambda: sim.signal("A").queue("east"), 'no approach is named "east"'),
        (lambda: sim.turned("west -> north"), 'no turn is named "west -> north"'),
    ):
        with pytest.raises(trm.InputError, match=message):
            ask()
