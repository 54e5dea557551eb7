import pytest

HEAD = "mvmt_id,node_id,ib_link_id,ob_link_id"
ONE_WAY = (
    "link_id,from_node_id,to_node_id,length,lanes,allowed_uses\n"
    "wc,w,c,400,1,\nce,c,e,400,1,\nsc,s,c,400,1,\ncn,c,n,400,1,\n"
)
DEFAULT = {"entry_demand": "240 veh/h"}
GROUPS = 'use_group,uses\nfleet,"public, taxi"\npublic,"bus, tram"\nbus lane,bus\n'


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("allowed_uses", "tram"),
        ("allowed_uses", '"Bus, Taxi, Bike"'),
        ("allowed_uses", "buses only"),
        ("allowed_uses", "hov3+"),
        ("allowed_uses", "no cars"),
        ("allowed_uses", "None"),
        ("allowed_uses", "fleet"),
        ("allowed_uses", "Bus lane"),
        ("capacity", "0"),
        ("penalty", "-1"),
        ("penalty", "9999"),
        ("banned", "TRUE"),
        ("type", "no_left_turn"),
        ("volume", "0"),
    ],
)
def test_an_approach_whose_only_turn_is_closed_sends_nothing(imported, turns, column, value):
    movement = f"{HEAD},{column}\n1,c,wc,ce,\n2,c,sc,cn,{value}\n"
    outcome = imported(DEFAULT, link=ONE_WAY, movement=movement, use_group=GROUPS)
    assert list(turns(outcome)) == ["wc -> ce"]
    assert [road.name for road in outcome.scenario.roads if road.entry != "closed"] == ["wc"]


@pytest.mark.parametrize("vehicles", [False, True])
def test_default_traffic_keeps_out_of_a_street_that_is_closed_further_on(
    imported, crossing, turning_flows, vehicles
):
    outcome = imported(
        DEFAULT | {"vehicles": vehicles},
        node=crossing["node"] + "x,0,800\ny,0,1200\n",
        link=ONE_WAY.replace("sc,s,c,400,1,\n", "") + "nx,n,x,400,1,\nxy,x,y,400,1,\n",
        movement=f"{HEAD},allowed_uses\n1,x,nx,xy,bus\n",
    )
    assert turning_flows(outcome) == {"wc -> ce": 240}
    assert [road.name for road in outcome.scenario.roads if road.entry != "closed"] == ["wc"]


@pytest.mark.parametrize(("other", "count"), [("all", 1), ("", 2)])
def test_an_unknown_use_is_not_cars_if_other_rows_name_them(imported, said, turns, other, count):
    movement = f"{HEAD},allowed_uses\n1,c,wc,ce,{other}\n2,c,sc,cn,residents\n"
    outcome = imported(link=ONE_WAY, movement=movement)
    assert len(turns(outcome)) == count
    assert said(outcome, 'the unknown use "residents"')


def test_a_turn_into_a_closed_link_opens_no_other(imported, turns):
    link = ONE_WAY.replace("cn,c,n,400,1,", "cn,c,n,400,1,bus")
    outcome = imported(link=link, movement=f"{HEAD}\n1,c,wc,ce\n2,c,sc,cn\n")
    assert list(turns(outcome)) == ["wc -> ce"]


def test_a_turn_stays_open_if_any_of_its_rows_is(imported, turns):
    movement = f"{HEAD},allowed_uses\n1,c,wc,ce,bus\n2,c,wc,ce,auto\n3,c,wc,cn,bus\n4,c,sc,cn,\n"
    assert list(turns(imported(link=ONE_WAY, movement=movement))) == ["wc -> ce", "sc -> cn"]


def test_a_bus_lane_is_no_lane_for_cars_and_closes_its_turn(imported, turns):
    outcome = imported(
        link=ONE_WAY.replace("wc,w,c,400,1", "wc,w,c,400,3"),
        lane="link_id,lane_num,allowed_uses\nwc,1,bus\nwc,2,all\nwc,3,all\n",
        movement=f"{HEAD},start_ib_lane,end_ib_lane\n1,c,wc,cn,1,\n2,c,wc,ce,1,3\n3,c,sc,cn,,\n",
    )
    assert list(turns(outcome)) == ["wc -> ce", "sc -> cn"]
    assert outcome.scenario.roads[0].lanes == 2


@pytest.mark.parametrize("vehicles", [False, True])
def test_trips_do_not_take_a_closed_turn(imported, said, turning_flows, vehicles):
    outcome = imported(
        {"vehicles": vehicles},
        link=ONE_WAY,
        movement=f"{HEAD},allowed_uses\n1,c,wc,ce,\n2,c,sc,cn,bus\n",
        demand="o_node_id,d_node_id,volume\nw,e,310\ns,n,70\ns,e,20\n",
    )
    assert turning_flows(outcome) == {"wc -> ce": 310}
    assert said(outcome, "90 trips between zones that no motor route") == ["s to n", "s to e"]
    assert said(outcome, "22 % of the trips", "problem")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("2,c,wc,ce,0\n3,c,wc,cn,0\n", {}),
        ("2,c,wc,ce,0\n3,c,wc,cn,\n", {"wc -> cn": 330}),
        ("2,c,wc,ce,330\n3,c,wc,cn,0\n", {"wc -> ce": 330}),
    ],
)
def test_a_turn_that_is_counted_as_0_gets_no_traffic(
    imported, crossing, turning_flows, rows, expected
):
    outcome = imported(
        node=crossing["node"] + "v,-800,0\n",
        link=ONE_WAY + "vw,v,w,400,1,\n",
        movement=f"{HEAD},volume\n1,w,vw,wc,330\n{rows}",
    )
    assert turning_flows(outcome) == {"vw -> wc": 330} | expected


@pytest.mark.parametrize("column", ["capacity", "volume"])
def test_a_column_of_nothing_but_zeros_closes_nothing_and_is_reported(imported, turns, column):
    outcome = imported(link=ONE_WAY, movement=f"{HEAD},{column}\n1,c,wc,ce,0\n2,c,sc,cn,0\n")
    assert len(turns(outcome)) == 2
    assert any(column in note.text and "every movement" in note.text for note in outcome.notes)
