import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trm_stochastic as trm
from trm_stochastic.convert.gmns import link_table

from support import build

HEAD = "link_id,from_node_id,to_node_id"
# 0.01 degrees of latitude are 1,112 m.
DEGREES = "node_id,x_coord,y_coord\na,11.3,48.2\nb,11.3,48.21\n"


def roads(outcome):
    return {road.name: road for road in outcome.scenario.roads}


def test_a_plain_network_keeps_its_figures(imported):
    road = roads(imported())["wc"]
    assert (road.length, road.lanes, road.capacity) == (400, 1, 0.5)
    assert road.free_speed == pytest.approx(50 / 3.6)
    assert road.shape == ((-400, 0), (0, 0))


def test_only_motor_links_stay_and_the_rest_are_listed(imported):
    rows = [
        "1 a,w,c,400,1,,",
        '2,c,e,400,1,"taxis, bike",',
        "3,c,n,400,1,walk;bike,residential",
        "4,c,s,400,1,,footway",
        "5,c,c,90,1,auto,",
        "6,c,x,90,1,auto,",
        "7,n,c,400,0,,",
        "8,s,c,400,1,none,",
        "1 a,w,c,400,1,,",
    ]
    link = "\n".join([f"{HEAD},length,lanes,allowed_uses,facility_type", *rows])
    outcome = imported(link=link, use_group="use_group,uses\ntaxis,sov\n")
    assert list(roads(outcome)) == ["1 a", "2"]
    dropped = [item for note in outcome.notes if note.kind == "dropped" for item in note.items]
    assert sorted(dropped) == ["1 a", "3", "4", "5", "6", "7", "8"]


def test_an_undirected_link_is_two_roads(imported):
    outcome = imported(link=f"{HEAD},directed,length,lanes\n1,w,c,FALSE,400,2\n2,c,e,1,400,1\n")
    assert {name: road.lanes for name, road in roads(outcome).items()} == {
        "1": 2,
        "1 back": 2,
        "2": 1,
    }
    assert roads(outcome)["1 back"].shape == roads(outcome)["1"].shape[::-1]


def test_blank_and_incredible_values_get_stated_defaults(imported, said):
    link = f"{HEAD},length,lanes,free_speed,capacity,facility_type\n1,w,c,,,,,motorway\n"
    link += "2,c,e,400,NaN,30 mph,20,\n3,c,n,400,2;3,50,3800,\n4,c,s,400,2,5,1800,\n"
    outcome = imported(
        link=link, lane="link_id,lane_num,allowed_uses\n2,-1,\n2,1,\n2,2,\n2,3,\n2,4,bike"
    )
    found = [
        (r.length, r.lanes, 3.6 * r.free_speed, 3600 * r.capacity) for r in roads(outcome).values()
    ]
    expected = [(400, 2, 110, 2000), (400, 3, 48.28032, 1800), (400, 2, 50, 1900), (400, 2, 5, 562)]
    assert found == [pytest.approx(row, abs=1) for row in expected]
    assert said(outcome, "without a speed") == ["1"]
    assert said(outcome, "lies outside") == ["2"]


@pytest.mark.parametrize(
    ("column", "length", "config", "is_misdeclared"),
    [
        ("length", 1112, "", False),
        ("length", 1.112, "", False),
        ("length", 0.691, "km", True),
        ("length", 3648, "mile", True),
        ("length_ft", 3648, "mile", False),
        ("Length (km)", 1.112, "", False),
    ],
)
def test_lengths_are_held_against_the_coordinates(imported, column, length, config, is_misdeclared):
    link = f"{HEAD},{column}\n1,a,b,{length}\n"
    outcome = imported(node=DEGREES, link=link, config=f"long_length,crs\n{config},4326\n")
    assert roads(outcome)["1"].length == pytest.approx(1112, abs=1)
    assert ("the files declare" in outcome.summary()) == is_misdeclared


def test_one_length_that_cannot_span_its_nodes_is_reported(imported, said, crossing):
    outcome = imported(link=crossing["link"].replace("c,n,400", "c,n,0.4"))
    assert said(outcome, "under half the distance") == ["cn"]


def test_projected_feet_are_told_by_the_config_and_options_override(imported):
    config = "short_length,long_length,speed\nfoot,mile,mph\n"
    road = roads(imported(config=config))["wc"]
    assert (road.length, road.free_speed, road.shape[0]) == (121.92, 22.352, (-122, 0))
    road = roads(imported({"length_unit": "m", "speed_unit": "kph"}, config=config))["wc"]
    assert (road.length, road.free_speed) == (400, pytest.approx(50 / 3.6))


def test_a_geometry_is_turned_to_run_with_its_link(imported):
    shapes = 'geometry_id,geometry\n7,"LINESTRING (0 0, -200 90, -300 45, -400 0)"\n'
    outcome = imported(link=f"{HEAD},length,geometry_id\n1,w,c,440,7.0\n", geometry=shapes)
    points = roads(outcome)["1"].shape
    assert [(x - points[0][0], y - points[0][1]) for x, y in points] == [
        (0, 0),
        (200, 90),
        (400, 0),
    ]


def test_ids_survive_a_spreadsheet(imported):
    node = "node_id,x_coord,y_coord\n007,0,0\n1200,400,0\n"
    assert list(roads(imported(node=node, link=f'{HEAD},length\n1.0,7,"1,200",400\n'))) == ["1"]


def test_parallel_links_and_shared_ids_stay_apart(imported):
    outcome = imported(link=f"{HEAD},length\n1,w,c,400\n1,w,c,410\n")
    assert {name: road.length for name, road in roads(outcome).items()} == {"1": 400, "1 (2)": 410}


@pytest.mark.parametrize(("speed", "names"), [(50, ["1", "3"]), (49, ["1", "2", "3"])])
def test_a_short_link_does_not_choke_its_street(imported, said, speed, names):
    node = "node_id,x_coord,y_coord\na,0,0\nb,300,0\nc,301,0\nd,500,0\n"
    link = f"{HEAD},length,free_speed\n1,a,b,300,50\n2,b,c,1,{speed}\n3,c,d,199,50\n"
    outcome = imported({"entry_demand": "1400 veh/h"}, node=node, link=link)
    assert said(outcome, "merged") + said(outcome, "lengthened") in (
        ["1 + 2"],
        ["2 (1.0 to 8.3 m)"],
    )
    assert list(roads(outcome)) == names
    result = trm.simulate(outcome.scenario, seed=1)
    assert result.exited[0, -1] == pytest.approx(1400, rel=0.03)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        (
            {"link": f"{HEAD},length\n1,w,c,-4\n"},
            'link.csv, line 2, column "length": -4 is negative',
        ),
        ({"link": f"{HEAD},directed\n1,w,c,maybe\n"}, "link.csv, line 2.*neither true nor false"),
        ({"link": "link_id,from_node_id\n1,w\n"}, 'link.csv, line 1: no column "to_node_id"'),
        ({"link": f"{HEAD}\n1,x,y\n"}, "link.csv: no link joins two nodes"),
        ({"link": f"{HEAD},allowed_uses\n1,w,c,walk\n"}, "link.csv: no link is open to motor"),
        ({"link": f"{HEAD},length\n1,w,c,17\n"}, "link.csv: the unit of length.*--length-unit"),
        ({"link": "from_node_id;to_node_id;length\nw;c;1,312\n"}, "line 2.*--decimal"),
        ({"node": "node_id,x_coord,y_coord\nc,0,0\nc,1,1\n"}, "node.csv, line 3.*earlier node"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(imported, tables, cause):
    with pytest.raises(trm.InputError, match=cause):
        imported(**tables)


def test_too_many_links_are_refused(imported, monkeypatch):
    monkeypatch.setattr(link_table, "MOST_LINKS", 7)
    with pytest.raises(trm.InputError, match="8 links is past the limit of 7"):
        imported()


ends = st.integers(0, 5)
links = st.tuples(
    ends,
    ends,
    st.sampled_from(["0", "1", ""]),
    st.sampled_from(["", "0", "0.4", "6", "35", "260"]),
    st.sampled_from(["", "1", "3"]),
    st.sampled_from(["", "12", "50", "120"]),
)


@settings(max_examples=40)
@given(
    st.lists(links, max_size=10), st.lists(st.tuples(ends, ends, st.integers(0, 400)), max_size=5)
)
def test_any_network_runs_with_traffic_and_conserves_it(imported, rows, trips):
    def table(header, rows):
        return "\n".join([header, *(",".join(map(str, row)) for row in rows)])

    outcome = imported(
        {"length_unit": "m"},
        node=table("node_id,x_coord,y_coord", [(n, 100 * n, 30 * n * n) for n in range(6)]),
        link=table(
            "from_node_id,to_node_id,directed,length,lanes,free_speed",
            [(0, 1, 1, 100, 1, 50), *rows],
        ),
        demand=table("o_zone_id,d_zone_id,volume", trips),
    )
    assert trm.check(outcome.scenario).warnings == []
    result = trm.simulate(outcome.scenario.replace(duration=600), seed=1)
    assert result.arrived[0, -1] > 0
    assert build.imbalance(result) == 0
