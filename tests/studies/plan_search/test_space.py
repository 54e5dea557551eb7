import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.studies.plan_search.group import group_of
from trm_stochastic.studies.plan_search.space import Space
from trm_stochastic.studies.plan_search.starts import Starts
from trm_stochastic.studies.plan_search.streams import Streams

from support.crossing import crossing

tenths = st.integers(1, 400).map(lambda number: number / 10)


@st.composite
def phases(draw):
    green, shortest = draw(tenths), draw(st.none() | tenths)
    longest = draw(st.none() | tenths.map(lambda more: (shortest or 0) + more))
    turns, clearance = draw(st.sampled_from([["west"], ["south"], []])), draw(tenths) / 4
    return trm.Phase(
        turns=turns, green=green, clearance=clearance, min_green=shortest, max_green=longest
    )


@given(st.lists(phases(), min_size=1, max_size=4), st.booleans(), st.data())
def test_every_point_is_a_plan_within_the_limits(more, keeps_splits, data):
    scenario = crossing(phases=[*crossing().signals[0].phases, *more])
    group = group_of(scenario, [], None)
    try:
        space = Space(group, ["splits"] * keeps_splits, (40, 120), is_alone=False)
    except trm.InputError:
        assume(False)
    ranges = [(max(axis.low, -500), min(axis.high, 500)) for axis in space.axes(60)]
    point = np.array([data.draw(st.floats(*ends)) for ends in ranges])
    (old,), (new,) = scenario.signals, group.applied(space.plan(point), scenario).replace().signals

    assert 40 - 1e-6 <= new.cycle <= 120 + 1e-6
    assert new.cycle == pytest.approx(space.allowed_cycle(np.exp(point[0])))
    assert 0 <= new.offset < new.cycle + 1e-6
    assert new.clearances == old.clearances
    for before, after in zip(old.phases, new.phases, strict=True):
        longest = before.max_green or np.inf
        shortest = min(before.min_green or min(5, before.green), longest)
        if before.turns:
            assert shortest - 1e-6 <= after.green <= longest + 1e-6
        else:
            assert after.green == before.green


@pytest.mark.parametrize(("green", "shortest"), [(2, 2), (8, 8), (25, 10)])
def test_a_phase_that_may_finish_a_clearance_is_not_cut_short(green, shortest):
    turns = [["west", "south"], ["west"], ["south"]]
    scenario = crossing(phases=[{"turns": own, "green": green} for own in turns])
    assert group_of(scenario, [], 4).members[0].shortest == (4, shortest, 4)


def starts_of(scenario):
    group = group_of(scenario, [], None)
    space = Space(group, [], (None, None), is_alone=True)
    pilot = trm.simulate(scenario, 30, seed=1, measures=True)
    return space, Starts(scenario, space, pilot, Streams(scenario, group, pilot))


def test_the_first_start_is_websters_plan():
    _, starts = starts_of(crossing(720, 360, duration=3600))
    first = starts.webster()[0]
    # The flow ratios are 0.4 and 0.2, and 10 s are lost.
    assert first.cycle == pytest.approx((1.5 * 10 + 5) / (1 - 0.6), abs=1)
    assert first.greens[0] == pytest.approx([40 * 2 / 3, 40 / 3], abs=1)


def test_a_start_has_a_green_wave_for_the_busier_direction():
    scenario = trm.load("arterial", {"signal.B.offset": "7 s", "signal.C.offset": "70 s"})
    _, starts = starts_of(scenario)
    speed = 50 / 3.6
    assert starts.webster()[0].offsets == pytest.approx([0, 400 / speed, 750 / speed])
