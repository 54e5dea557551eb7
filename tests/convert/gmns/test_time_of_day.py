import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.convert.gmns.time_day import Moment, read_windows

from support.files import run_trm

STREET = {
    "node": "node_id,x_coord,y_coord\nw,0,0\na,300,0\nb,600,0\ne,900,0\n",
    "link": "link_id,from_node_id,to_node_id,length,lanes\n"
    "wa,w,a,300,2\nab,a,b,300,2\nbe,b,e,300,2\n",
    "movement": "mvmt_id,node_id,ib_link_id,ob_link_id\na,a,wa,ab\nb,b,ab,be\n",
}
MORNING, EVENING = "01111100_0630_0930", "01111100_1600_1830"
NIGHT, WEEKEND = "01111100_2200_0500", "10000010_0900_2000"
# The controller, the time and the cycle. The two controllers list their plans in different orders.
PLANS = [
    *[("a", MORNING, 70), ("a", EVENING, 110), ("a", NIGHT, 50), ("a", WEEKEND, 80)],
    *[("b", WEEKEND, 81), ("b", NIGHT, 51), ("b", EVENING, 111), ("b", MORNING, 71)],
]


def tables(plans, column="time_day"):
    """The plans have the ids p0, p1 and so on, and each is green for all but 20 s."""
    plan = f"timing_plan_id,controller_id,{column},cycle_length\n"
    phase = "timing_phase_id,timing_plan_id,signal_phase_num,min_green,clearance\n"
    served = "timing_phase_id,mvmt_id\n"
    for number, (controller, time, cycle) in enumerate(plans):
        plan += f"p{number},{controller},{time},{cycle}\n"
        phase += f"{number},p{number},2,{cycle - 20},20\n"
        served += f"{number},{controller}\n"
    signals = {
        "signal_timing_plan": plan,
        "signal_timing_phase": phase,
        "signal_phase_mvmt": served,
    }
    return STREET | signals


def cycles(outcome):
    return [signal.cycle for signal in outcome.scenario.signals]


@pytest.mark.parametrize(
    ("options", "cycle", "named"),
    [
        ({}, 70, "Tuesday 06:30"),
        ({"plan": "p1"}, 110, "Tuesday 16:00"),
        ({"plan": "p4"}, 80, "Saturday 09:00"),
        ({"at": "09:15"}, 70, "Tuesday 09:15"),
        ({"at": "5:45 pm"}, 110, "Tuesday 17:45"),
        ({"at": "1700", "plan": "p6"}, 110, "Tuesday 17:00"),
        ({"at": "sun 09:15"}, 80, "Sunday 09:15"),
        ({"at": "17:00 on Saturday"}, 80, "Saturday 17:00"),
        ({"at": "weekend 17:00"}, 80, "Saturday 17:00"),
        ({"at": "12:00"}, 80, "Saturday 12:00"),
        ({"at": "Saturday 03:00"}, 50, "Saturday 03:00"),
        ({"at": "2024-01-07 10:00"}, 80, "Sunday 10:00"),
        ({"at": datetime.time(23, 30)}, 50, "Tuesday 23:30"),
    ],
)
def test_the_plans_of_one_time_run_together(imported, said, options, cycle, named):
    outcome = imported(options, **tables(PLANS))
    assert cycles(outcome) == [cycle, cycle + 1]
    assert len(said(outcome, f"their plans of {named}")) == 2
    assert len(said(outcome, "for other times of day")) == 6


@pytest.mark.parametrize(
    "time", ["01111100_16:00_18:30", "0111110_1600_1830", "16:00_18:30", "1600-1830", "1600_2400"]
)
def test_the_usual_ways_to_write_a_time_are_read(imported, time):
    plans = [("a", MORNING, 70), ("a", time, 110)]
    assert cycles(imported({"at": "18:29"}, **tables(plans))) == [110]


def test_time_sets_give_the_times(imported):
    sets = "timeday_id,monday,tuesday,wednesday,thursday,Friday,saturday,sunday,holiday,"
    sets += "start_time,end_time\nwork,1,1,1,1,1,0,0,0,07:00,19:00\n"
    sets += "rest,false,false,false,false,false,true,true,true,07:00:00,19:00:00\n"
    plans = [("a", "work", 70), ("a", "rest", 80), ("b", "Rest", 81), ("b", "work", 71)]
    given = tables(plans, "timeday_id") | {"time_set_definitions": sets}
    assert cycles(imported(**given)) == [70, 71]
    assert cycles(imported({"at": "holiday 08:00"}, **given)) == [80, 81]


def test_times_that_have_only_names_go_together_but_cannot_meet_at(imported):
    given = tables([("a", "AM", 70), ("a", "PM", 110), ("b", "PM", 111), ("b", "AM", 71)])
    assert cycles(imported(**given)) == [70, 71]
    assert cycles(imported({"plan": "p1"}, **given)) == [110, 111]
    with pytest.raises(trm.InputError, match=r'plan\.csv, line 2, column "time_day": "AM" is not'):
        imported({"at": "08:00"}, **given)


@pytest.mark.parametrize("usual", ["", "11111111_0000_2359"])
def test_a_peak_plan_comes_before_one_for_all_times(imported, usual):
    given = tables([("a", usual, 60), ("a", EVENING, 110)])
    assert cycles(imported({"at": "16:00"}, **given)) == [110]
    assert cycles(imported({"at": "18:30"}, **given)) == [60]
    assert cycles(imported({"at": "23:59:30"}, **given)) == [60]


def test_a_controller_without_a_plan_then_keeps_its_last_and_is_reported(imported, said):
    plans = [("a", "01111100_1000_1500", 60), ("b", EVENING, 111), ("b", MORNING, 71)]
    outcome = imported({"at": "13:00"}, **tables(plans))
    assert cycles(outcome) == [60, 71]
    expected = ["plan p2 of controller b (Mon-Fri 06:30-09:30)"]
    assert said(outcome, "no plan for Tuesday 13:00", "problem") == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"at": "Monday 03:00"}, "no signal has a plan for Monday 03:00; .* Mon-Fri 06:30-09:30"),
        ({"at": "08:00", "plan": "p1"}, 'plan "p1" is for Mon-Fri 16:00-18:30'),
        ({"at": "7"}, 'at: "7" is not a time such as'),
        ({"at": "25:00"}, "is not a time"),
        ({"at": "Someday 08:00"}, "is not a time"),
        ({"at": 800}, "is not a time"),
    ],
)
def test_a_time_that_cannot_apply_is_refused(imported, options, cause):
    with pytest.raises(trm.InputError, match=cause):
        imported(options, **tables(PLANS))


def test_a_time_that_changes_nothing_is_reported(imported, said):
    assert said(imported({"at": "08:00"}), "--at changes nothing", "problem")


def test_the_command_takes_a_time(folder, write, capsys):
    command = "import", write(**tables(PLANS)), "--out", "a.toml", "--at", "1700", "--vehicles"
    assert "Tuesday 17:00" in run_trm(capsys, *command).out
    scenario = trm.load("a.toml")
    assert (scenario.vehicles is not None, scenario.signals[0].cycle) == (True, 110)


def test_time_of_day_tables_hold_at_their_time_only(imported, said, turns):
    given = {
        "link_tod": f"link_id,time_day,lanes,free_speed\nwc,{EVENING},3,42.5\ncs,{EVENING},0,\n",
        "movement": "mvmt_id,ib_link_id,ob_link_id\n1,wc,ce\n2,wc,cn\n3,wc,cs\n",
        "movement_tod": f"mvmt_id,time_day,allowed_uses\n2,{EVENING},bus\n1,{NIGHT},none\n",
    }

    def west(outcome):
        road = outcome.scenario.roads[0]
        ways = [turn.to for turn in turns(outcome).values() if turn.from_ == "wc"]
        return road.lanes, round(3.6 * road.free_speed, 1), ways

    assert west(imported({"at": "17:00"}, **given)) == (3, 42.5, ["ce"])
    assert west(imported({"at": "12:00"}, **given)) == (1, 50, ["ce", "cn", "cs"])
    assert said(imported(**given), "movement_tod.csv for other times") == ["row 2", "row 3"]


@given(st.sets(st.integers(0, 6)), st.integers(0, 23), st.integers(1, 24))
def test_a_window_holds_for_its_hours_from_the_start_on_each_of_its_days(days, start, hours):
    digits = "".join(str(int(day in days)) for day in range(8))
    (window,) = read_windows(f"{digits}_{start:02}00_{(start + hours) % 24:02}00")
    expected = {(24 * day + start + hour) % 168 for day in days for hour in range(hours)}
    week = {hour: Moment(hour // 24, 3600 * (hour % 24)) for hour in range(168)}
    assert {hour for hour, moment in week.items() if window.holds_at(moment)} == expected
