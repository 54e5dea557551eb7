"""What `check` says of junctions that will not do as their author meant."""

import pytest

import trm_stochastic as trm

from support.streets import scenario, street, turn

OWN_PHASES = [trm.Phase(turns="a -> b", green=30), trm.Phase(turns="a -> c", green=10)]


def warnings(of, vehicles=True):
    return trm.check(of if vehicles else of.replace(vehicles=None, scale=20)).warnings


def fork(c=None, left=None, **keys):
    roads = [street("a", demand=900), street("b"), street("c", **(c or {}))]
    return scenario(roads, [turn("a -> b", 0.6), turn("a -> c", 0.4, **(left or {}))], **keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"phases": OWN_PHASES}, "its turns are not open at the same times"),
        ({"restriction": {"road": "a", "toward": "c", "factor": 0.5}}, "not open at the same"),
        ({"c": {"exit": "closed"}}, 'road "c" cannot take its traffic'),
        ({"c": {"capacity": "300 veh/h"}}, 'road "c" cannot take its traffic'),
        ({"light": {"name": 1, "road": "c", "at": 100, "green": 9, "red": 60}}, "cannot take"),
    ],
)
def test_without_vehicles_a_split_that_will_not_hold_is_announced(keys, cause):
    (warning,) = warnings(fork(**keys), vehicles=False)
    assert warning.startswith('junction.J: road "a" will not split by its shares')
    assert cause in warning
    assert "add a [vehicles] table" in warning
    assert trm.mean_field(fork(**keys).replace(vehicles=None, duration=1200))["split"][1] < 0.37


def test_a_split_that_holds_is_not_announced():
    together = [trm.Phase(turns="a", green=50), trm.Phase(turns=[], green=10)]
    assert warnings(fork(phases=together), vehicles=False) == []


@pytest.mark.parametrize(("main", "lanes", "count"), [(3000, 2, 1), (2000, 2, 0), (1700, 1, 0)])
def test_a_merge_is_announced_if_it_is_overloaded_and_its_roads_differ(main, lanes, count):
    roads = [
        street("main", demand=main, lanes=lanes),
        street("ramp", demand=1200),
        street("on", lanes=lanes),
    ]
    merge = scenario(roads, [turn("main -> on"), turn("ramp -> on")])
    found = warnings(merge, vehicles=False)
    assert [
        '"ramp" will get as much of its room as the wider "main"' in each for each in found
    ] == [True] * count
    assert warnings(merge) == []


def test_a_lane_whose_turns_are_never_green_together_asks_for_a_pocket():
    (warning,) = warnings(fork(phases=OWN_PHASES))
    assert "never green together" in warning
    assert 'pocket = "50 m"' in warning
    with pytest.warns(trm.ScenarioWarning, match="the mean field passes nothing"):
        assert trm.mean_field(fork(phases=OWN_PHASES, duration=200)).exited[-1] < 1e-9
    assert warnings(fork(left={"pocket": 50}, phases=OWN_PHASES)) == []


def test_a_turn_that_would_give_way_but_is_protected_is_announced():
    roads = [street(name) for name in "abcd"]
    phases = [trm.Phase(turns=["a", "c"], green=30), trm.Phase(turns=[], green=10)]
    (warning,) = warnings(
        scenario(roads, [turn("a -> b"), turn("c -> d", gives_way_to="a")], phases)
    )
    assert '"c -> d" does not give way to "a -> b"' in warning


@pytest.mark.parametrize(
    ("of", "words"),
    [
        (
            scenario(street("a", cell_length=5)),
            "hold 80 vehicles in all, where the road has room for 28",
        ),
        (scenario(street("a", flux="product")), "only the Godunov flux is matched"),
        (
            fork(left={"pocket": 20}).replace(
                roads=[street("a", 400, 90, cells=2), street("b"), street("c")]
            ),
            "the pocket of 20 m",
        ),
    ],
)
def test_cells_and_fluxes_that_do_not_suit_whole_vehicles_are_announced(of, words):
    assert any(words in warning for warning in warnings(of))
    assert not any("scale" in warning for warning in warnings(of))
