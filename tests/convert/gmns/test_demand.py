import pytest

import trm_stochastic as trm

MOVEMENT = "mvmt_id,node_id,ib_link_id,ob_link_id,volume\n"
# From a, the way to c through b is longer than the direct one but quicker.
STREET = {
    "node": "node_id,x_coord,y_coord,zone_id\n"
    "w,-400,0,1\na,0,0,\nb,200,100,2\nc,400,0,\ne,800,0,3\n",
    "link": "link_id,from_node_id,to_node_id,length,free_speed\n"
    "wa,w,a,400,50\nab,a,b,224,60\nbc,b,c,224,60\nac,a,c,400,30\nce,c,e,400,50\n",
}


def hourly_flows(outcome):
    """Through the middle of each road, once the mean field is steady."""
    scenario = outcome.scenario
    counts = [trm.Detector(name=r.name, road=r.name, at=r.length / 2) for r in scenario.roads]
    passed = trm.mean_field(scenario.replace(detectors=counts, duration=660)).passed
    flows = 60 * (passed[-1] - passed[-2])
    return {road.name: round(float(flow)) for road, flow in zip(scenario.roads, flows, strict=True)}


def test_movement_volumes_are_met(imported):
    rows = "1,c,wc,ce,500\n2,c,wc,ce,100\n3,c,wc,cn,200\n4,c,wc,cs,\n5,c,sc,cn,90\n6,c,zz,cn,7\n"
    outcome = imported(movement=MOVEMENT + rows, demand="o_zone_id,d_zone_id,volume\ne,w,999\n")
    used = {name: flow for name, flow in hourly_flows(outcome).items() if flow}
    assert used == {"wc": 800, "ce": 600, "cn": 290, "sc": 90}
    assert "unknown link (1): 6" in outcome.summary()


@pytest.mark.parametrize(("onward", "middle"), [(300, 500), (700, 700)])
def test_counts_that_disagree_are_bridged_by_ramps(imported, onward, middle):
    rows = f"1,a,wa,ac,500\n2,c,ac,ce,{onward}\n"
    flows = hourly_flows(imported(**STREET, movement=MOVEMENT + rows))
    assert flows == {"wa": 500, "ab": 0, "bc": 0, "ac": middle, "ce": onward}


def test_a_count_draws_its_traffic_from_the_entry_upstream(imported):
    flows = hourly_flows(imported(**STREET, movement=MOVEMENT + "1,a,wa,ab,\n2,c,bc,ce,300\n"))
    assert flows == {"wa": 300, "ab": 300, "bc": 300, "ac": 0, "ce": 300}


def test_trips_take_the_quickest_path(imported):
    demand = "orig_taz,dest_taz,total\n1,3,600\n1,2,200\n2,3,100\n3,1,50\n2,2,9\n"
    outcome = imported({"demand_period": "2 h"}, **STREET, demand=demand)
    assert hourly_flows(outcome) == {"wa": 400, "ab": 400, "bc": 350, "ac": 0, "ce": 350}
    assert "50 trips between zones that no motor route joins (1): 3 to 1" in outcome.summary()
    assert "9 trips within one zone" in outcome.summary()


def test_trips_keep_to_the_listed_movements(imported):
    demand = "o_node_id,d_node_id,volume\nw,e,600\n"
    outcome = imported(**STREET, demand=demand, movement=MOVEMENT + "1,a,wa,ac,\n")
    assert hourly_flows(outcome)["ac"] == 600


def test_no_trip_cuts_through_a_centroid(imported):
    node = STREET["node"].replace("zone_id", "zone_id,node_type").replace(",2\n", ",2,centroid\n")
    outcome = imported(node=node, link=STREET["link"], demand="o,d,volume\n1,3,600\n1,2,50\n")
    assert hourly_flows(outcome) == {"wa": 650, "ab": 50, "bc": 0, "ac": 600, "ce": 600}


def test_a_zone_off_the_network_uses_the_nearest_node(imported):
    zone = "zone_id,centroid_x,centroid_y\n1,-450,20\n2,10,500\n"
    flows = hourly_flows(imported(zone=zone, demand="o_zone_id,d_zone_id,volume\n1,2,70\n"))
    assert {name for name in flows if flows[name] == 70} == {"wc", "cn"}


def test_a_table_far_too_large_for_an_hour_is_a_days(imported):
    outcome = imported(**STREET, demand="o_zone_id,d_zone_id,volume\n1,3,12000\n")
    assert "spread over 24 h" in outcome.summary()
    assert hourly_flows(outcome)["ce"] == 500


def test_the_default_is_stated_and_favours_straight_on(imported):
    outcome = imported({"entry_demand": "300 veh/h"})
    assert "a default, not data: each entry gets 300 veh/h" in outcome.summary()
    assert set(hourly_flows(outcome).values()) == {300}
    shares = {m.to: m.share for m in outcome.scenario.junctions[0].find("wc")}
    assert shares == pytest.approx({"ce": 4 / 6, "cn": 1 / 6, "cs": 1 / 6}, abs=1e-3)


def test_overload_and_an_unknown_layout_are_problems(imported):
    assert "will grow (2): wc (150 %)" in imported(movement=MOVEMENT + "1,c,wc,ce,2700\n").summary()
    summary = imported({"demand": "default"}, movement="a,b\n1,2\n").summary()
    assert 'movement.csv, line 1: no column "ib_link_id"' in summary


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"demand": "od"}, "no demand table"),
        ({"length_unit": "kg"}, 'length_unit: "kg" is not a unit'),
        ({"plan": "am"}, 'no timing plan has the id "am"'),
        ({"scale": -2}, "^scale: "),
    ],
)
def test_an_option_that_cannot_apply_is_refused(imported, options, cause):
    with pytest.raises(trm.InputError, match=cause):
        imported(options)
