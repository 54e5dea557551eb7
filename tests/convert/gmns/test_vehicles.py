"""What an import keeps for whole vehicles."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm

from support import build

VEHICLES = {"vehicles": True}
LANES = "mvmt_id,ib_link_id,ob_link_id,start_ib_lane,end_ib_lane\n"
SEGMENT = "segment_id,link_id,ref_node_id,start_lr,end_lr,l_lanes_added,r_lanes_added\n"
PHASES = (
    "timing_phase_id,signal_phase_num,min_green,clearance,ring,barrier,position\n"
    "a,1,9,4,1,1,1\nb,2,28,5,1,1,2\nc,4,20,4,1,2,1\n"
)
MOVEMENT = "mvmt_id,ib_link_id,ob_link_id,ctrl_type\n"
ROWS = "L,wc,cn,\nT,wc,ce,\nO,ec,cw,\nS,sc,cn,\nR,sc,ce,\n"
# The crossing without its approach from the north. The road from the west is the faster.
THREE_APPROACHES = "link_id,from_node_id,to_node_id,free_speed\n"
THREE_APPROACHES += "wc,w,c,60\nec,e,c,60\nsc,s,c,50\ncw,c,w,60\nce,c,e,60\ncn,c,n,50\n"


@pytest.fixture
def wide(crossing):
    """The approach from the west has three lanes."""
    return crossing["link"].replace("wc,w,c,400,1", "wc,w,c,400,3")


@pytest.fixture
def west(turns):
    def west(outcome):
        return {t.to: (t.lanes, t.pocket) for t in turns(outcome).values() if t.from_ == "wc"}

    return west


@pytest.fixture
def majors(turns):
    """For each turn that gives way, the turns that it gives way to."""

    def majors(outcome):
        (junction,) = (each for each in outcome.scenario.junctions if each.name == "c")
        found = {
            name: {way.label for way in junction.majors_of(turn)}
            for name, turn in turns(outcome).items()
            if turn in junction.turns
        }
        return {name: others for name, others in found.items() if others}

    return majors


def controlled(crossing, word):
    return crossing["node"].replace("y_coord\nc,0,0", f"y_coord,ctrl_type\nc,0,0,{word}")


def test_turns_keep_their_lanes(imported, wide, west):
    movement = LANES + "1,wc,cn,1,\n2,wc,ce,2,\n3,wc,ce,3,\n4,wc,cs,3,3\n"
    expected = {"cn": ((1,), None), "ce": ((2, 3), None), "cs": ((3,), None)}
    assert west(imported(VEHICLES, link=wide, movement=movement)) == expected
    from_the_kerb = 'ib_link_id,ob_link_id,ib_lane_indices\nwc,cn,2\nwc,ce,"0,1"\nwc,cs,0\n'
    assert west(imported(VEHICLES, link=wide, movement=from_the_kerb)) == expected


@pytest.mark.parametrize(
    ("tables", "left", "right"),
    [
        ({"segment": SEGMENT + "1,wc,w,320,400,1,0\n2,wc,c,0,35,0,1\n3,wc,w,0,90,1,0\n"}, 80, 35),
        (
            {
                "segment": SEGMENT + "1,wc,w,1012,1312,,\n",
                "segment_lane": "segment_id,lane_num,allowed_uses\n1,-1,all\n1,4,all\n1,5,bike\n",
                "config": "short_length,long_length\nfoot,meter\n",
            },
            91.44,
            91.44,
        ),
        ({"lane": "link_id,lane_num\nwc,-1\nwc,1\nwc,2\nwc,3\nwc,4\n"}, 50, 50),
    ],
)
@pytest.mark.parametrize("names_lanes", [True, False])
def test_pockets_come_from_segments_or_lanes(
    imported, wide, west, tables, left, right, names_lanes
):
    if names_lanes:
        tables = tables | {"movement": LANES + "1,wc,cn,-1,\n2,wc,ce,1,3\n3,wc,cs,4,\n"}
    outcome = imported(VEHICLES, link=wide, **tables)
    assert west(outcome) == {"cn": (None, left), "ce": (None, None), "cs": (None, right)}


def test_a_movements_capacity_caps_its_turn(imported, wide, turning_flows):
    link = wide.replace("ce,c,e,400,1", "ce,c,e,400,2")
    movement = "ib_link_id,ob_link_id,capacity,volume\nwc,ce,940,1500\n"
    outcome = imported(VEHICLES, link=link, movement=movement)
    assert turning_flows(outcome) == {"wc -> ce": 940}
    assert "wc (160 %)" in outcome.summary()


def signalled(served, movement=MOVEMENT + ROWS):
    served = "timing_phase_id,mvmt_id,protection\n" + served
    timings = {"signal_timing_phase": PHASES, "signal_phase_mvmt": served}
    return {"link": THREE_APPROACHES, "movement": movement, **timings}


def rights(outcome, label):
    """P where the turn is protected in a phase, and p where it is permitted."""
    (signal,), (junction,) = outcome.scenario.signals, outcome.scenario.junctions
    own = {way.label: phases for way, phases in signal.rights_at(junction).items()}[label]
    return "".join(
        {True: "P", False: "p", None: "-"}[own.get(n)] for n in range(len(signal.phases))
    )


@pytest.mark.parametrize(("word", "right"), [("permitted", "p"), ("", "p"), ("protected", "P")])
def test_a_left_turn_gives_way_while_it_is_permitted(imported, majors, word, right):
    outcome = imported(VEHICLES, **signalled(f"b,L,{word}\nb,T,\nb,O,\nc,S,\nc,R,permitted\n"))
    assert rights(outcome, "wc -> cn") == f"-{right}-"
    assert rights(outcome, "sc -> ce") == "--P"
    assert majors(outcome) == ({"wc -> cn": {"ec -> cw"}} if right == "p" else {})


def test_a_turn_with_a_phase_of_its_own_does_not_block_its_approach(imported, turns):
    outcome = imported(VEHICLES, **signalled("a,L,protected\nb,T,\nb,O,\nc,S,\nc,R,\n"))
    assert turns(outcome)["wc -> cn"].pocket == 50
    assert trm.check(outcome.scenario).warnings == []


@pytest.mark.parametrize(
    ("served", "control", "expected"),
    [("c,R,\nb,R,rtor\n", "", "-p-P"), ("c,R,rtor\n", "", "ppP"), ("", "signal_with_RTOR", "ppP")],
)
def test_a_turn_on_red_gives_way(imported, majors, served, control, expected):
    movement = MOVEMENT + ROWS.replace("R,sc,ce,", f"R,sc,ce,{control}")
    outcome = imported(VEHICLES, **signalled("a,L,\nb,T,\nb,O,\nc,S,\n" + served, movement))
    assert rights(outcome, "sc -> ce") == expected
    assert majors(outcome) == {"sc -> ce": {"wc -> ce"}}


def test_a_green_that_ends_beside_another_has_its_amber(imported):
    outcome = imported(VEHICLES, **signalled("a,L,\na,T,\nb,T,\nb,O,\nc,S,\nc,R,\n"))
    (signal,) = outcome.scenario.signals
    assert [(p.green, p.clearance) for p in signal.phases] == [(9, 3), (1, None), (28, 5), (20, 4)]


@pytest.mark.parametrize("level", ["node", "movement", "every movement"])
def test_a_side_street_gives_way_to_the_main_road(imported, crossing, majors, level):
    words = {"node": ("", ""), "movement": ("", "stop"), "every movement": ("stop_2_way",) * 2}
    rows = [row + words[level][row[2] == "s"] for row in ROWS.split()]
    node = controlled(crossing, "stop" if level == "node" else "")
    outcome = imported(
        VEHICLES, node=node, link=THREE_APPROACHES, movement=MOVEMENT + "\n".join(rows)
    )
    assert majors(outcome) == {
        "wc -> cn": {"ec -> cw"},
        "sc -> cn": {"wc -> cn", "wc -> ce", "ec -> cw"},
        "sc -> ce": {"wc -> ce"},
    }


def test_the_busier_of_two_like_roads_is_the_main_one(imported, crossing, turning_flows):
    movement = "ib_link_id,ob_link_id,volume\nwc,ce,700\nsc,cn,800\n"
    outcome = imported(VEHICLES, node=controlled(crossing, "Stop"), movement=movement)
    siegloch = 3600 * math.exp(-800 / 3600 * (6.5 - 4.0 / 2)) / 4.0
    assert turning_flows(outcome) == {"wc -> ce": round(siegloch), "sc -> cn": 800}


def test_on_the_left_the_right_turn_crosses_the_traffic(imported, majors):
    movement = MOVEMENT + "1,wc,cs,\n2,wc,cn,\n3,ec,cw,\n4,sc,cw,yield\n5,nc,ce,yield\n"
    outcome = imported(VEHICLES | {"drive_on": "left"}, movement=movement)
    assert majors(outcome) == {"wc -> cs": {"ec -> cw"}, "sc -> cw": {"ec -> cw"}}
    with pytest.raises(trm.InputError, match=r"drive_on: .*add --vehicles"):
        imported({"drive_on": "left"})


def test_a_sign_just_before_a_junction_holds_there(imported, majors):
    node = "node_id,x_coord,y_coord,ctrl_type\nc,0,0,\nw,-400,0,\ne,400,0,\nx,0,-12,give_way\n"
    link = "link_id,from_node_id,to_node_id\nwc,w,c\nce,c,e\nsx,s,x\nxc,x,c\n"
    outcome = imported(VEHICLES, node=node + "s,0,-400,\n", link=link)
    assert majors(outcome) == {"xc -> ce": {"wc -> ce"}}


@pytest.mark.parametrize(("approaches", "low", "high"), [(1, 850, 950), (4, 430, 560)])
def test_an_all_way_stop_has_the_capacity_of_one(
    imported, crossing, turning_flows, approaches, low, high
):
    """On the street, a queue leaves one every 4 s, or every 7 to 8 s if all four have queues."""
    rows = ["wc,ce,1200", "ec,cw,1200", "nc,cs,1200", "sc,cn,1200"][:approaches]
    movement = "\n".join(["ib_link_id,ob_link_id,volume", *rows])
    flows = turning_flows(
        imported(VEHICLES, node=controlled(crossing, "4_stop"), movement=movement)
    )
    assert len(flows) == approaches
    assert all(low < flow < high for flow in flows.values())


def test_trips_keep_their_routes_over_merged_links(imported):
    node = (
        "node_id,x_coord,y_coord\nw,0,0\nn,300,300\na,300,0\nb,303,0\nc,600,0\ne,900,0\ns,600,-300"
    )
    link = "link_id,from_node_id,to_node_id\nwa,w,a\nside,n,a\nab,a,b\nbc,b,c\nce,c,e\ncs,c,s\n"
    demand = "o_node_id,d_node_id,volume\nw,e,420\nn,s,260\nn,c,30\n"
    scenario = imported(VEHICLES, node=node, link=link, demand=demand).scenario
    assert {flow.route: round(3600 * flow.demand.at(0)) for flow in scenario.flows} == {
        ("wa", "bc", "ce"): 420,
        ("side", "bc", "cs"): 260,
        ("side", "bc"): 30,
    }
    assert (scenario.on_ramps, scenario.off_ramps, scenario.scale) == ((), (), 1)


@pytest.mark.parametrize(("trips", "routes"), [(1700, 1), (2400, 2)])
def test_trips_leave_the_quickest_path_only_if_it_is_overloaded(imported, said, trips, routes):
    link = "link_id,from_node_id,to_node_id,length\nwc,w,c,400\nwn,w,n,566\nnc,n,c,400\n"
    outcome = imported(VEHICLES, link=link, demand=f"o_node_id,d_node_id,volume\nw,c,{trips}\n")
    flows = [3600 * flow.demand.at(0) for flow in outcome.scenario.flows]
    assert (len(flows), sum(flows)) == (routes, pytest.approx(trips))
    assert not said(outcome, "above the capacity")


ARMS = st.sampled_from("wens")
LANE = st.sampled_from(["", "", "-1", "0", "1", "2", "3", "4"])
MOVEMENTS = st.tuples(
    ARMS,
    ARMS,
    LANE,
    LANE,
    st.sampled_from(["", "", "stop", "yield", "stop_4_way", "no_control", "signal_with_RTOR"]),
    st.sampled_from(["", "", "all", "bus"]),
    st.sampled_from(["", "", "600"]),
    st.sampled_from(["", "a,", "b,", "b,permitted", "c,protected", "c,rtor"]),
)


@settings(max_examples=25)
@given(
    st.lists(MOVEMENTS, min_size=1, max_size=10),
    st.lists(st.integers(1, 3), min_size=8, max_size=8),
    st.sampled_from(["", "stop", "yield", "4_stop"]),
    st.sampled_from(["default", "od"]),
)
def test_any_junction_runs_and_keeps_its_closed_turns_closed(
    imported, crossing, turns, rows, lanes, control, demand
):
    movement = "mvmt_id,ib_link_id,ob_link_id,start_ib_lane,end_ib_lane,"
    movement += "ctrl_type,allowed_uses,capacity\n"
    served = "mvmt_id,timing_phase_id,protection\n"
    for number, (before, after, *cells, phase) in enumerate(rows):
        movement += f"{number},{before}c,c{after},{','.join(cells)}\n"
        served += f"{number},{phase}\n" if phase else ""
    outcome = imported(
        VEHICLES | {"demand": demand},
        node=controlled(crossing, control),
        link=crossing["link"].replace(",400,1,", ",400,{},").format(*lanes),
        movement=movement,
        segment=SEGMENT + "1,wc,w,330,400,1,1\n",
        signal_timing_phase=PHASES,
        signal_phase_mvmt=served,
        demand="o_node_id,d_node_id,volume\nw,e,200\ns,w,150\nn,c,90\n",
    )
    listed = {f"{row[0]}c" for row in rows}
    are_open = {f"{row[0]}c -> c{row[1]}" for row in rows if row[5] != "bus"}
    assert {name for name, turn in turns(outcome).items() if turn.from_ in listed} <= are_open
    result = trm.simulate(outcome.scenario.replace(duration=120), seed=1)
    assert build.imbalance(result) == 0
