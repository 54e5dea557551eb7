import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm

from support.turning_counts import NAMES, notes_of, of_volumes

BUSY = dict(zip(NAMES, [60, 300, 50, 30, 280, 60, 260, 820, 70, 150, 700, 40], strict=True))
MIRROR = str.maketrans("LREW", "RLWE")


def turns_of(junction):
    return {turn.name: turn for turn in junction.scenario.junctions[0].turns}


def greens_of(junction):
    return {phase.name: phase.green for phase in junction.scenario.signals[0].phases}


def test_northbound_traffic_comes_from_the_south():
    turns = turns_of(of_volumes({**BUSY, "NBU": 4}))
    ways = {name: (turns[name].from_, turns[name].to) for name in ("NBL", "NBU", "EBR", "WBT")}
    assert ways == {
        "NBL": ("south in", "west out"),
        "NBU": ("south in", "south out"),
        "EBR": ("west in", "south out"),
        "WBT": ("east in", "west out"),
    }


def test_the_plan_is_websters():
    # The flow ratios are 0.3 and 0.45, so the cycle is (1.5 * 10 + 5) / 0.25, less 10 s, in 2 to 3.
    junction = of_volumes({"NBT": 540, "EBT": 810}, lanes={"NB": "T", "EB": "T"})
    assert greens_of(junction) == {"NS": 28, "EW": 42}


def test_overload_caps_the_cycle_and_keeps_the_least_green():
    junction = of_volumes({"NBT": 5, "EBT": 2500}, lanes={"EB": "T"})
    assert greens_of(junction) == {"NS": 10, "EW": 130}
    assert "more traffic than the plan can serve (1): EBT" in notes_of(junction)


def test_stated_timing_is_kept_and_the_rest_is_shared_out():
    volumes = {"NBT": 300, "EBT": 600}
    assert greens_of(of_volumes(volumes, green={"ns": 21}, cycle=70)) == {"NS": 21, "EW": 39}
    junction = of_volumes(volumes, green={"NS": "7 s", "EW": "33.5 s"}, clearance=4)
    assert junction.scenario.signals[0].cycle == 48.5
    assert "Webster" not in notes_of(junction)


@pytest.mark.parametrize(("left", "has_arrow"), [(110, False), (130, True)])
def test_an_arrow_is_warranted_by_the_cross_product(left, has_arrow):
    junction = of_volumes({"NBT": 200, "EBL": left, "EBT": 300, "WBT": 400})
    phases = junction.scenario.signals[0].phases
    assert any("EBL" in phase.turns for phase in phases) == has_arrow
    assert turns_of(junction)["EBL"].gives_way_to == ("WBT",)


def test_driving_on_the_left_is_the_mirror_image():
    right = of_volumes(BUSY)
    left = of_volumes({n.translate(MIRROR): v for n, v in BUSY.items()}, drive_on="left")
    assert list(greens_of(left).values()) == list(greens_of(right).values())
    for name, turn in turns_of(right).items():
        twin = turns_of(left)[name.translate(MIRROR)]
        assert (twin.pocket, twin.capacity) == (turn.pocket, turn.capacity)
        assert [each.translate(MIRROR) for each in twin.gives_way_to] == list(turn.gives_way_to)


def test_stated_lanes_and_pockets():
    lanes = {"eb": "2L,T,TR", "WB": ["L", "LT", "TR"]}
    junction = of_volumes({**BUSY, "EBU": 7}, lanes=lanes, pocket={"EBL": "75 m"})
    turns = turns_of(junction)
    assert (turns["EBL"].pocket, turns["EBL"].lanes, junction.volumes["EBL"]) == (75, 2, 267)
    assert [turns[f"WB{turn}"].lanes for turn in "LTR"] == [(1, 2), (2, 3), (3,)]
    assert {"EB", "WB"} <= set(greens_of(junction))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lanes": {"NB": "T,TR"}}, "no lane has the turn L"),
        ({"lanes": {"NB": "left"}}, "as in L,T,TR"),
        ({"lanes": {"NB": "R,T,L"}}, "would cross"),
        ({"lanes": {"N": "T"}}, "not one of NB, SB, EB, WB"),
        ({"lanes": {"NB": "LTR"}, "pocket": {"NBL": 50}}, "shares a lane"),
        ({"lanes": {"NB": "LTR"}, "phasing": {"NS": "protected"}}, "shares a lane"),
        ({"cycle": 30}, "need at least 40 s"),
        ({"green": {"main": 30}}, "of the phases NS, EW left, EW"),
        ({"green": {"NS": 9, "EW left": 9, "EW": 9}, "cycle": 60}, "add up to 42 s"),
        ({"speed": "300 km/h"}, "from 20 to 120 km/h"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, message):
    with pytest.raises(trm.InputError, match=message):
        of_volumes(BUSY, **options)


def paths_cross(one, other, side):
    """By the order of their ends around the junction."""
    legs = ["north", "east", "south", "west"]
    ends = ["in", "out"] if side == "right" else ["out", "in"]
    around = [f"{leg} {end}" for leg in legs for end in ends]
    low, high = sorted(map(around.index, (one.from_, one.to)))
    inside = [low < around.index(road) < high for road in (other.from_, other.to)]
    return one.to == other.to or inside[0] != inside[1]


@settings(max_examples=40)
@given(
    volumes=st.dictionaries(
        st.sampled_from([*NAMES, "NBU", "EBU"]),
        st.sampled_from([1, 40, 150, 400, 1500]),
        min_size=2,
    ),
    side=st.sampled_from(["right", "left"]),
    phasing=st.sampled_from([None, "permitted", "both", "split"]),
)
def test_any_volumes_give_a_sound_junction_whose_crossing_turns_never_both_have_the_way(
    volumes, side, phasing
):
    junction = of_volumes(volumes, drive_on=side, phasing=phasing and {min(volumes)[:2]: phasing})
    assert junction.volumes == volumes
    assert not trm.check(junction.scenario).warnings
    turns = turns_of(junction)
    for phase in junction.scenario.signals[0].phases:
        for one in map(turns.get, phase.turns):
            for other in map(turns.get, phase.turns):
                # Two U-turns pass each other, and the way round does not tell.
                if one.from_ != other.from_ and "U" not in one.name + other.name:
                    assert not paths_cross(one, other, side)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 1.8])
def test_the_approaches_hold_their_queues_and_each_turn_gets_its_volume(factor):
    lanes = {"NB": "LTR", "SB": "LTR", "EB": "L,T,TR", "WB": "L,T,TR"}
    junction = of_volumes({name: factor * volume for name, volume in BUSY.items()}, lanes=lanes)
    result = trm.simulate(junction.scenario, 20, seed=1, measures=True)
    turns = result.isel(place=(result.place_kind == "turn").values)
    assert not turns.spillback.any()
    due = np.array([junction.volumes[name] for name in turns.place_label.values])
    assert (abs(3600 * turns.volume.mean("replica") - due) < 4.5 * np.sqrt(due / 20)).all()
