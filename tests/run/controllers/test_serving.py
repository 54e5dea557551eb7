"""Controllers that look at the road serve their own turns, and leave nobody waiting for good."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.results.coordinates import rows_of

from support.approach import road

pytestmark = pytest.mark.filterwarnings("ignore::trm_stochastic.ScenarioWarning")
CLEARANCE = 3
CHAINS = [{"scale": 12}, {"vehicles": {"start_up": 0, "amber_used": 0}}]


def crossing(controller, demands=(700, 250), phases=({}, {}), more=(), duration=1800, **keys):
    """One-way streets, each with a phase of its own."""
    names = "abc"[: len(demands)]
    roads = [road(name, 200, demand) for name, demand in zip(names, demands, strict=True)]
    own = [
        trm.Phase(**{"turns": n, "green": 20} | each) for n, each in zip(names, phases, strict=True)
    ]
    return trm.Scenario(
        duration=duration,
        roads=roads + [road(name.upper(), 100) for name in names],
        junction=trm.Junction(name="J", turns=[f"{name} -> {name.upper()}" for name in names]),
        signal=trm.Signal(junction="J", phases=[*own, *more], clearance=CLEARANCE, amber=0),
        controller={"signal": "J", **controller},
        **keys,
    )


def reds(result, turn):
    stops = rows_of(result, "stop_turn", "stop_start", "stop_end")
    return np.array([span for label, *span in stops if label == turn]).reshape(-1, 2)


def greens(result, turn):
    spans = reds(result, turn)
    return np.column_stack([spans[:-1, 1], spans[1:, 0]])


@pytest.mark.parametrize("keys", CHAINS)
@pytest.mark.parametrize("kind", ["actuated", "max-pressure"])
def test_a_phase_whose_turn_nobody_takes_is_never_shown(keys, kind):
    turns = [{"from": "in", "to": "on", "share": 1}, {"from": "in", "to": "left", "share": 0}]
    phases = [trm.Phase(turns="in -> on", green=30), trm.Phase(turns="in -> left", green=10)]
    scenario = trm.Scenario(
        duration=900,
        roads=[road("in", 300, 800), road("on"), road("left")],
        junction=trm.Junction(name="J", turns=turns),
        signal=trm.Signal(junction="J", phases=phases, clearance=CLEARANCE),
        controller={"kind": kind, "signal": "J"},
        **keys,
    )
    assert not len(reds(trm.simulate(scenario, seed=1), "in -> on"))


def test_a_left_phase_is_called_and_extended_by_its_own_vehicles_alone():
    turns = [
        {"from": "in", "to": "on", "share": 1},
        {"from": "in", "to": "left", "share": 0, "pocket": 50},
    ]
    phases = [
        trm.Phase(turns="in -> on", green=30, max_green=20),
        trm.Phase(turns="in -> left", green=10),
    ]
    scenario = trm.Scenario(
        duration=900,
        vehicles={},
        roads=[road("in", 300, 700, lanes=2), road("on", lanes=2), road("left")],
        junction=trm.Junction(name="J", turns=turns),
        signal=trm.Signal(junction="J", phases=phases, clearance=CLEARANCE, amber=0),
        flow=trm.Flow(from_="in", to="left", times=[100, 400, 700]),
        controller={"kind": "actuated", "signal": "J", "min_green": 8},
    )
    result = trm.simulate(scenario, seed=1)
    shown = greens(result, "in -> left")
    assert len(shown) == result.turned.sel(turn="in -> left") == 3
    assert np.diff(shown).max() < 12


@pytest.mark.parametrize("keys", CHAINS)
@pytest.mark.parametrize("kind", ["actuated", "max-pressure"])
def test_each_phase_keeps_its_own_shortest_and_longest_green(keys, kind):
    limits = {"min_green": 12, "max_green": 26}, {"min_green": 2, "max_green": 4}
    result = trm.simulate(crossing({"kind": kind}, (1500, 200), limits, **keys), seed=1)
    for turn, own in zip(("a -> A", "b -> B"), limits, strict=True):
        lengths = np.diff(greens(result, turn))[2:]
        assert lengths.min() >= own["min_green"] - 1e-6
        assert np.quantile(lengths, 0.6) <= own["max_green"] + 1e-6
    assert np.median(np.diff(greens(result, "a -> A"))) == pytest.approx(26)


@pytest.mark.parametrize("keys", CHAINS)
@pytest.mark.parametrize(
    ("timing", "cycle", "main"), [({"offset": 17}, 69, 20), ({"cycle": 99, "offset": 17}, 99, 30)]
)
def test_coordinated_actuation_keeps_its_cycle_and_its_offset(keys, timing, cycle, main):
    scenario = crossing({"kind": "actuated", **timing}, (400, 600, 60), [{}] * 3, **keys)
    result = trm.simulate(scenario, seed=1)
    start, end = reds(result, "a -> A")[1:-1].T - 17
    # Every red of the first phase lies within one cycle, after that phase's own part.
    assert (start % cycle >= main - 1e-6).all()
    assert (end - start // cycle * cycle <= cycle + 1e-6).all()
    assert np.mean(np.isclose(start % cycle, main)) > 0.9
    assert ((greens(result, "b -> B")[:, 1] - 17) % cycle <= 2 * main + CLEARANCE + 1e-6).all()
    assert np.mean(end - start) < cycle - main - 5  # the third phase has left it time


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cycle": 5}, "cycle: must be longer than the clearances, 6 s"),
        ({"cycle": 20, "min_green": 10}, 'leaves phase "1" 7 s'),
    ],
)
def test_a_cycle_that_cannot_be_kept_is_refused(keys, cause):
    with pytest.raises(trm.InputError, match=cause):
        crossing({"kind": "actuated", **keys})


@pytest.mark.parametrize(
    ("keys", "method"), [*((each, "exact") for each in CHAINS), ({}, "mean-field")]
)
def test_max_pressure_turns_from_a_full_exit(keys, method):
    closure = trm.Restriction(road="A", at=100, factor=0, start=60)
    scenario = crossing({"kind": "max-pressure"}, restriction=closure, warm_up=300, **keys)
    found = trm.simulate(scenario, seed=1, method=method, measures=True).sel(place="J: b")
    assert found.delay_mean < 2
    assert found.unfinished < 5


@pytest.mark.parametrize("kind", ["actuated", "max-pressure"])
@pytest.mark.parametrize("demands", [(700, 250), (0, 0)])
def test_a_phase_for_pedestrians_is_shown_in_full(kind, demands):
    walk = trm.Phase(turns=[], green=17)
    result = trm.simulate(crossing({"kind": kind}, demands, more=[walk], scale=4), seed=1)
    ends = np.concatenate([reds(result, turn) for turn in ("a -> A", "b -> B")]).T
    times = np.arange(0.05, 1800, 0.1)
    is_all_red = ((ends[0, :, None] < times) & (times < ends[1, :, None])).sum(axis=0) == 2
    edges = np.flatnonzero(np.diff(is_all_red, prepend=False, append=False)).reshape(-1, 2)
    assert np.sum(np.isclose(np.diff(edges) / 10, 17 + 2 * CLEARANCE, atol=0.15)) >= 15


controllers = st.sampled_from(
    [
        {"kind": "fixed-time"},
        {"kind": "actuated"},
        {"kind": "actuated", "gap": 8, "max_green": 30},
        {"kind": "actuated", "cycle": 80, "offset": 11},
        {"kind": "max-pressure"},
        {"kind": "max-pressure", "interval": 4, "max_red": 60},
    ]
)


@pytest.mark.slow
@settings(max_examples=50)
@given(
    controller=controllers,
    demands=st.tuples(*[st.sampled_from([0, 300, 1700])] * 2),
    keys=st.sampled_from(
        [{"scale": 1}, {"scale": 7}, {"vehicles": {}}, {"vehicles": {}, "scale": 3}]
    ),
    units=st.integers(1, 4),
    order=st.permutations("abc"),
    is_closed=st.booleans(),
)
def test_every_controller_serves_every_waiting_vehicle_whose_exit_is_open(
    controller, demands, keys, units, order, is_closed
):
    """A few units, which may be less than a vehicle, wait beside two streams that never end."""
    scenario = crossing(controller, (*demands, 0), [{}] * 3, duration=600, **keys)
    first = [{"from": 0, "to": 50, "density": units / scenario.scale / 50}]
    roads = [
        each.replace(initial_density=first) if each.name == "c" else each for each in scenario.roads
    ]
    phases = [trm.Phase(turns=name, green=20) for name in order]
    closures = [trm.Restriction(road="A", at=0, factor=0)] * is_closed
    signal = scenario.signals[0].replace(phases=phases)
    scenario = scenario.replace(roads=roads, signals=signal, restrictions=closures)
    result = trm.simulate(scenario, 2, seed=1, measures=True)
    assert np.allclose(result.turned.sel(turn="c -> C"), units / scenario.scale)
    if demands[1]:
        assert np.diff(reds(result, "b -> B")).max() < 200 or demands[1] < 1000
        assert (result.turned.sel(turn="b -> B") > 10).all()
