"""Summed columns, shares from columns, and advice that leads to the right result."""

import re
import tomllib

import pytest

import trm_stochastic as trm

from support import counts
from support.counts import hourly_rates, load, rows

pytestmark = pytest.mark.usefixtures("folder")

TURNS = "time,left,ahead,right\n16:00,40,120,40\n16:30,0,0,0\n17:00,300,100,*\n"
ABSENT = {"missing": "*", "gaps": "zero"}


def test_columns_are_summed_and_each_has_its_own_gaps():
    every = ["left", "ahead", "right"]
    assert hourly_rates(load(TURNS, "90 min", value=every[:2])) == [160, 0, 400]
    assert hourly_rates(load(TURNS, "90 min", value=every, **ABSENT)) == [200, 0, 400]
    held = load(TURNS.replace(",0,0,0", ",5,,7"), value=every, missing="*", gaps="hold")
    assert hourly_rates(held) == [200, 132]


@pytest.mark.parametrize(("value", "cause"), [([], "at least one"), (["left", "Left"], "twice")])
def test_a_list_of_columns_must_make_sense(value, cause):
    with pytest.raises(trm.InputError, match=f"value: .*{cause}"):
        load(TURNS, value=value)


@pytest.mark.parametrize(
    ("cell", "is_advised"), [("*", True), ("x", True), ("12 cars", False), ("#REF!", False)]
)
def test_missing_is_advised_only_for_a_cell_that_hides_no_reading(cell, is_advised):
    with pytest.raises(trm.InputError, match=r"line 4.*not a number") as refusal:
        load(TURNS.replace("*", cell), value="right")
    assert (f'missing = "{cell}"' in str(refusal.value)) == is_advised


def fork(folder, content, shares, vehicles=True, duration="90 min"):
    (folder / "turns.csv").write_text(content)
    table = {"file": "turns.csv", "time": "time", **ABSENT}
    turns = [
        {"from": "in", "to": name, "share": table | share if isinstance(share, dict) else share}
        for name, share in shares.items()
    ]
    demand = table | {"value": ["left", "ahead", "right"], "unit": "veh/30min"}
    usual = {"length": 200, "cells": 4, "free_speed": 15, "jam_density": 0.15, "lanes": 2}
    return trm.Scenario(
        duration=duration,
        vehicles={} if vehicles else None,
        defaults=usual,
        roads=[{"name": "in", "entry": {"demand": demand}}, *({"name": name} for name in shares)],
        junction={"name": "J", "turns": turns},
    )


BY_COLUMN = {name: {"value": name} for name in ("left", "ahead", "right")}


@pytest.mark.filterwarnings("ignore:.*shares of the whole run")
@pytest.mark.parametrize("vehicles", [True, False])
def test_the_turns_carry_what_their_columns_count(folder, vehicles):
    scenario = fork(folder, TURNS + "17:30,0,0,0", BY_COLUMN, vehicles, "2 h")
    turned = trm.mean_field(scenario).turned_mean.isel(time=-1)
    # In the plain chain, a turn that is held up loses a little to the others.
    assert turned.values == pytest.approx([340, 220, 40], abs=0.5 if vehicles else 2)
    assert ("shares of the whole run" in " ".join(scenario.file_warnings)) != vehicles
    assert trm.loads(trm.dumps(scenario)).junctions[0].shares_at(4000) == pytest.approx(
        scenario.junctions[0].shares_at(4000)
    )


def test_shares_follow_the_rows_and_hold_while_nothing_is_counted(folder):
    (junction,) = fork(folder, TURNS, BY_COLUMN).junctions
    assert junction.shares_at(0) == junction.shares_at(2000) == pytest.approx([0.2, 0.6, 0.2])
    assert junction.shares_at(3600) == pytest.approx([0.75, 0.25, 0])


def test_the_shares_of_the_whole_run_follow_its_duration(folder):
    shorter = fork(folder, TURNS, BY_COLUMN, vehicles=False).replace(duration="30 min")
    assert shorter.junctions[0].shares_at(0) == pytest.approx([0.2, 0.6, 0.2])
    with pytest.raises(trm.InputError, match="covers 5400 s"):
        shorter.replace(duration="2 h")


def test_counted_turns_divide_what_the_others_leave(folder):
    scenario = fork(folder, TURNS, BY_COLUMN | {"right": 0.6})
    assert scenario.junctions[0].shares_at(0) == pytest.approx([0.1, 0.3, 0.6])
    assert not scenario.file_warnings
    lone = fork(folder, TURNS, BY_COLUMN | {"ahead": 0.3, "right": 0.6})
    assert "gets the 10 % that the others leave" in lone.file_warnings[0]


@pytest.mark.parametrize(("first", "second"), [("25%", "75 %"), ("0.25", "0.75")])
def test_fractions_are_taken_as_they_stand_and_must_add_up(folder, first, second):
    content = (
        f"time,left,ahead,right,a,b\n16:00,1,1,1,{first},{second}\n17:00,1,1,1,{second},{first}"
    )
    shares = {"left": {"value": "a"}, "ahead": {"value": "b"}}
    assert fork(folder, content, shares).junctions[0].shares_at(3600) == [0.75, 0.25]
    with pytest.raises(trm.InputError, match=r'road "in" at 3600 s sum to 1\.5'):
        fork(folder, content, shares | {"ahead": 0.75})


@pytest.mark.parametrize(
    ("content", "rates"),
    [
        ("time,site,cars\n7:00,A,1\n7:00,B,2\n7:30,A,3\n7:30,B,4", [1, 3]),
        (
            "time,cars,day\n7:00,1,5.6.2023\n7:30,2,5.6.2023\n7:00,3,6.6.2023\n7:30,4,6.6.2023",
            [1, 2],
        ),
        ("time,cars\n7:00,1\n7:00,1\n7:30,3", [1, 3]),
    ],
)
def test_the_advice_for_repeated_times_fits_their_cause(content, rates):
    with pytest.raises(trm.InputError, match="the same time") as refusal:
        load(content)
    advice = re.search(r"(?:say|with) (\w+ = (\{.*?\}|\".*?\"))", str(refusal.value))[1]
    assert hourly_rates(load(content, gaps="zero", **tomllib.loads(advice))) == rates
    assert ('"sum"' in str(refusal.value)) == ("site" in content)


def test_the_day_of_a_second_site_does_not_pass_for_a_second_day():
    content = rows([f"{site},{hour}:00" for site in "AB" for hour in range(24)], "site,time,cars")
    assert 'where = { "site" = "A" }' in load(content).file_warnings[0]
    assert not load(content, where={"site": "B"}).file_warnings


def test_labels_that_were_merged_before_the_sheet_was_saved_as_text_are_refused():
    content = "site,time,cars\nA,7:00,1\n,7:30,2\nB,7:00,3\n,7:30,4"
    with pytest.raises(trm.InputError, match=r"line 3.*fill the labels down"):
        load(content, where={"site": "A"})


@pytest.mark.parametrize(
    ("stamps", "advised", "not_advised"),
    [(range(1, 25), '"h"', "spreadsheet"), ("0|90|180", '"min"', "hhmm")],
)
def test_only_a_possible_time_unit_is_advised(stamps, advised, not_advised):
    with pytest.raises(trm.InputError, match=f"time_unit = {advised}") as refusal:
        load(rows(stamps))
    assert not_advised not in str(refusal.value)


def test_a_column_of_times_needs_no_heading_but_a_column_of_row_numbers_is_none():
    scenario = load(rows("2023-02-06 09:00|2023-02-06 09:30", ",cars"))
    assert hourly_rates(scenario) == [10, 20]
    assert "nameless" in scenario.file_warnings[0]
    with pytest.raises(trm.InputError, match='no column "time"'):
        load(",when,cars\n0,09:00,1\n1,09:30,2")


def test_a_column_is_named_with_the_heading_above_it():
    content = "time,North,,South,\n,Left,Thru,Left,Thru\n7:00,1,2,3,4\n7:30,5,6,7,8"
    assert hourly_rates(load(content, value=["South Left", "North Thru"])) == [5, 13]
    with pytest.raises(trm.InputError, match='as in "North Left" or "South Left"'):
        load(content, value="Left")


@pytest.mark.parametrize(("text", "seconds"), [("2e2 s", 200), ("1E1min", 600), ("1 h 3 s", 3603)])
def test_an_exponent_is_no_unit_of_time(text, seconds):
    assert trm.loads(counts.scenario_text(0, text)).duration == seconds
