import pytest

MOVEMENT = "mvmt_id,node_id,ib_link_id,ob_link_id,mvmt_code,ctrl_type\n" + "\n".join(
    ["1,c,wc,ce,EBT,", "2,c,ec,cw,WBT,", "3,c,wc,cn,EBL,", "4,c,nc,cs,SBT,", "5,c,sc,ce,NBR,yield"]
)
PHASE = "timing_phase_id,timing_plan_id,signal_phase_num,"
PHASE += "min_green,max_green,clearance,ring,barrier,position\n"
# Ring 1 runs phase 2, ring 2 runs 5 and then 6, and phase 4 follows the barrier.
PHASES = "a,1,2,35,35,5,1,1,1\nb,1,5,10,10,3,2,1,1\nc,1,6,22,22,5,2,1,2\nd,1,4,16,16,4,1,2,1\n"
TABLES = {
    "movement": MOVEMENT,
    "signal_timing_plan": "timing_plan_id,controller_id,cycle_length\n1,9,60\n",
    "signal_timing_phase": PHASE + PHASES,
    "signal_phase_mvmt": "timing_phase_id,mvmt_id,protection\na,1,\nc,2,\nb,3,\nd,4,\nd,,\n",
}
GREENS = {"wc -> ce": (0, 35), "ec -> cw": (13, 35), "wc -> cn": (0, 10), "nc -> cs": (40, 56)}


def green_seconds(outcome):
    """For each turn that the signal stops, the whole seconds of the first cycle that are green."""
    (signal,), (junction,) = outcome.scenario.signals, outcome.scenario.junctions
    found = {}
    for turn, phases in signal.phases_of(junction).items():
        steps = list(signal.plan(phases).steps(signal.cycle))
        seconds = range(round(signal.cycle))
        found[turn.label] = {t for t in seconds if [v for at, v in steps if at < t + 0.5][-1]}
    return found


def seconds_of(greens, shift=0):
    return {turn: {(t + shift) % 60 for t in range(*span)} for turn, span in greens.items()}


def problems(outcome):
    return " ".join(note.text for note in outcome.notes if note.kind == "problem")


def test_rings_and_barriers_give_each_turn_its_green(imported):
    outcome = imported(**TABLES)
    assert green_seconds(outcome) == seconds_of(GREENS)
    assert outcome.scenario.signals[0].always == ("sc",)
    assert problems(outcome) == ""


@pytest.mark.parametrize(("reference", "shift"), [("begin_of_green", 7), ("begin_of_yellow", -15)])
def test_the_offset_is_that_of_the_coordinated_phase(imported, reference, shift):
    table = f"timing_plan_id,controller_id,coord_phase,coord_ref_to,offset\n1,9,6,{reference},20\n"
    assert green_seconds(imported(**TABLES, signal_coordination=table)) == seconds_of(GREENS, shift)


def test_plan_chooses_among_times_of_day(imported):
    tables = TABLES | {
        "signal_timing_plan": TABLES["signal_timing_plan"] + "2,9,90\n",
        "signal_timing_phase": PHASE + PHASES + "e,2,2,50,,5,,,\nf,2,4,30,,5,,,\n",
        "signal_phase_mvmt": TABLES["signal_phase_mvmt"] + "e,1,\nf,4,\n",
    }
    assert imported(**tables).scenario.signals[0].cycle == 60
    greens = green_seconds(imported({"plan": 2}, **tables))
    assert (greens["wc -> cn"], greens["nc -> cs"]) == (set(range(50)), set(range(55, 85)))


def test_an_actuated_plan_is_stretched_to_its_cycle(imported):
    phases = PHASES.replace("16,16", "6,26")
    outcome = imported(**TABLES | {"signal_timing_phase": PHASE + phases})
    assert green_seconds(outcome) == seconds_of(GREENS)


@pytest.mark.parametrize(
    ("old", "new", "cause", "cycle"),
    [
        ("16,16", "30,30", "take 74 s (2 = 40 s beside 5+6 = 40 s; 4 = 34 s)", 74),
        ("35,35,5,1", "35,35,5,2", "They fit in the usual rings", 60),
        ("16,16", "16,2", "phase 4 has a min_green of 16 s above its max_green of 2 s", 60),
        ("10,10,3", ",,", "phase 5 has turns but no green", 60),
        ("d,1,4,", "e,1,2,9,9,1,1,1,1\nd,1,4,", "phase 2 is given twice", 60),
    ],
)
def test_a_contradiction_is_reported_with_its_cause(imported, old, new, cause, cycle):
    outcome = imported(**TABLES | {"signal_timing_phase": PHASE + PHASES.replace(old, new)})
    assert "plan 1 of controller 9 contradicts itself" in problems(outcome)
    assert cause in problems(outcome)
    assert outcome.scenario.signals[0].cycle == pytest.approx(cycle)


def test_the_older_layout_goes_by_node_and_movement_code(imported):
    outcome = imported(
        movement=MOVEMENT,
        signal_timing_plan="node_id,timing_plan_id,cycle_length,coord_phase,offset\nc,1,60,206,9\n",
        signal_timing="node_id,signal_phase_num,min_green,extension,clearance\n"
        "c,2,35,#N/A,5\nc,5,10,,3\nc,6,22,,5\nc,4,16,,4\n",
        signal_phase="node_id,mvmt_id,phase_num,mvmt_text_id\n"
        "c,2,2,EBT\nc,6,6,WBT\nc,5,5,EBL\nc,4,4,SBT\n",
    )
    assert green_seconds(outcome) == seconds_of(GREENS, 9)


@pytest.mark.parametrize(
    ("reference", "shift", "is_known"), [("End of Green", -15, True), ("lag", 7, False)]
)
def test_other_words_for_the_reference_are_read_or_reported(imported, reference, shift, is_known):
    table = f"timing_plan_id,coord_phase,coord_ref_to,offset\n1,6,{reference},20\n"
    outcome = imported(**TABLES, signal_coordination=table)
    assert green_seconds(outcome) == seconds_of(GREENS, shift)
    assert ('"lag" is unknown' not in problems(outcome)) == is_known


@pytest.mark.parametrize(("first", "second"), [("c", 27), ("9", 4)])
def test_each_offset_is_used_or_listed(imported, said, crossing, first, second):
    outcome = imported(
        node=crossing["node"] + "f,800,0\n",
        link=crossing["link"] + "ef,e,f,400,1,50,1800\n",
        **TABLES
        | {
            "movement": MOVEMENT + "\n6,e,ce,ef,,",
            "signal_timing_plan": f"timing_plan_id,controller_id\n1,{first}\n",
            "signal_phase_mvmt": TABLES["signal_phase_mvmt"] + "a,6,\n",
        },
        signal_coordination="timing_plan_id,controller_id,coord_phase,offset\n"
        f"1,{first},2,4\n1,e,2,27\n1,z,2,11\n8,9,2,13\n",
    )
    assert {s.junction: s.offset for s in outcome.scenario.signals} == {"c": 4, "e": second}
    expected = ["11 s for controller z in plan 1", "13 s for controller 9 in plan 8"]
    if second != 27:
        expected.insert(0, "27 s for controller e in plan 1")
    assert said(outcome, "offsets that are not used") == expected


def test_an_offset_counts_from_a_master_that_follows_another(imported):
    table = "timing_plan_id,controller_id,coord_contr_id,coord_phase,offset\n"
    table += "1,9,8,2,10\n1,8,7,2,15\n1,7,7,2,0\n"
    assert imported(**TABLES, signal_coordination=table).scenario.signals[0].offset == 25


BY_MOVEMENT = "mvmt_id,timing_phase_id,timing_plan_id,signal_phase_num,min_green,"
BY_MOVEMENT += "start_green_time,end_green_time,cycle_time,stage_no\n"


@pytest.mark.parametrize("has_windows", [True, False])
def test_timings_with_a_row_for_each_movement_give_each_node_its_own(
    imported, crossing, has_windows
):
    rows = [
        ("3,1,0,5,12", "0,12", "66,1"),
        ("1,1,0,2,12", "0,12", "66,1"),
        ("1,2,0,2,31", "12,43", "66,2"),
        ("2,2,0,6,31", "12,43", "66,2"),
        ("4,3,0,4,23", "43,66", "66,3"),
        ("6,1,0,2,35", "0,35", "90,1"),
        ("7,2,0,4,55", "35,90", "90,2"),
    ]
    lines = [f"{a},{window if has_windows else ','},{b}\n" for a, window, b in rows]
    outcome = imported(
        node=crossing["node"] + "f,800,0\n",
        link=crossing["link"] + "ef,e,f,400,1,50,1800\nfe,f,e,400,1,50,1800\n",
        movement=MOVEMENT + "\n6,e,ce,ef,,\n7,e,fe,ec,,",
        signal_timing_phase=BY_MOVEMENT + "".join(lines),
    )
    found = {
        signal.junction: [(phase.turns, phase.green) for phase in signal.phases]
        for signal in outcome.scenario.signals
    }
    assert found == {
        "c": [(("wc",), 12), (("wc -> ce", "ec"), 31), (("nc",), 23)],
        "e": [(("ce",), 35), (("fe",), 55)],
    }
    assert problems(outcome) == ""


def test_such_timings_may_name_their_links_and_wrap_round_the_cycle(imported):
    outcome = imported(
        link="link_id,from_node_id,to_node_id\nwc,w,c\nsc,s,c\nce,c,e\n",
        timing="mvmt_id,ib_link_id,ob_link_id,signal_phase_num,cycle_time,"
        "start_green_time,end_green_time\nx1,wc,ce,2,60,50,20\nx2,sc,ce,4,60,24,46\n",
    )
    assert green_seconds(outcome) == seconds_of({"wc -> ce": (50, 80), "sc -> ce": (24, 46)})
