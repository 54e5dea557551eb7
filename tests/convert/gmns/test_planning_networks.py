import pytest

import trm_stochastic as trm

NODE = "node_id,x_coord,y_coord,zone_id\n1,0,0,1\n2,900,0,\n3,1800,0,2\n"
HEAD = "link_id,from_node_id,to_node_id,facility_type,length,lanes,capacity\n"
SECTIONS = """\
[assignment],,assignment_mode,number_of_iterations,,,,
,,ue,20,,,,
[demand_period],demand_period_id,demand_period,,time_period,,,
,1,AM,,0600_0900,,,
,2,PM,,1630_1830,,,
[demand_file_list],file_sequence_no,file_name,,format_type,demand_period,agent_type,scale_factor
,1,demand.csv,,column,AM,p,
,2,evening.csv,,column,PM,auto,0.5
,3,evening.csv,,column,PM,truck,0.1
,4,evening.csv,,column,PM,walk,0.4
[capacity_scenario],,from_node_id,to_node_id,time_window,,,
,,1,2,0700_0715,,,
"""


def corridor(first, second, trips=900):
    link = f"{HEAD}a,1,2,{first}\nb,2,3,{second}\n"
    return {"node": NODE, "link": link, "demand": f"o_zone_id,d_zone_id,volume\n1,2,{trips}\n"}


def hourly_demand(outcome):
    return 3600 * outcome.scenario.roads[0].entry.demand.at(0)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("motorway,900,1,6300", "arterial,900,1,5400", [(3, 2100), (3, 1800)]),
        ("motorway,900,,9800", "motorway,900,2,9000", [(5, 1960), (4, 2250)]),
        ("motorway,900,3,6300", "motorway,900,4,7600", [(3, 2100), (4, 1900)]),
        ("connector,900,1,99999", "motorway,900,3,2100", [(12, 1800), (3, 2100)]),
    ],
)
def test_a_whole_links_capacity_is_kept(imported, first, second, expected):
    outcome = imported(**corridor(first, second, trips=4700))
    roads = outcome.scenario.roads
    assert [(road.lanes, round(3600 * road.capacity)) for road in roads] == expected
    assert hourly_demand(outcome) == pytest.approx(4700)


def test_capacities_for_a_day_add_no_lanes(imported, said):
    outcome = imported(**corridor("arterial,900,2,30000", "arterial,900,1,15000"))
    assert [road.lanes for road in outcome.scenario.roads] == [2, 1]
    assert said(outcome, "lies outside") == ["a", "b"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("settings.csv", SECTIONS),
        ("settings.csv", SECTIONS.replace(",", ";").replace("0.", "0,")),
        ("settings.csv", "demand_period,time_period\nnight,23:00_02:00\n"),
        ("settings.csv", "key,value\ntime_period,0700_1000\n"),
        ("settings.csv", "demand_period_starting_hours,demand_period_ending_hours\n6.5,9.5\n"),
        ("demand_period.csv", "demand_period_id,demand_period,time_period\n1,AM,0700_1000\n"),
        ("settings.yml", "demand_periods:\n  - period: AM\n    time_period: 0700-1000\n"),
    ],
)
def test_the_settings_give_the_period_of_the_trips(folder, write, name, text):
    write(**corridor("street,900,1,1800", "street,900,1,1800"))
    (folder / "net" / name).write_text(text)
    assert hourly_demand(trm.import_gmns("net")) == pytest.approx(300)
    assert hourly_demand(trm.import_gmns("net", demand_period="2 h")) == pytest.approx(450)


def test_the_time_picks_the_period_and_its_motor_trips(imported, said):
    given = corridor("street,900,1,1800", "street,900,1,1800")
    given |= {"settings": SECTIONS, "evening": "o_zone_id,d_zone_id,volume\n1,2,2000\n"}
    outcome = imported({"at": "17:00"}, **given)
    assert hourly_demand(outcome) == pytest.approx(2000 * (0.5 + 0.1) / 2)
    assert said(outcome, "tables that are not used") == ["demand.csv"]
    assert said(imported({"at": "12:00"}, **given), "the trips are for 06:00-09:00", "problem")


def test_a_period_that_cannot_be_read_is_refused_unless_one_is_given(imported):
    given = corridor("street,900,1,1800", "street,900,1,1800") | {"settings": "time_period\nAM\n"}
    with pytest.raises(trm.InputError, match=r'settings\.csv, line 2: "AM" is not a time'):
        imported(**given)
    assert hourly_demand(imported({"demand_period": "3 h"}, **given)) == pytest.approx(300)


@pytest.mark.parametrize("lengths", [(7, 7, 11, 11), (7, 7, 7, 11), (21, 60, 5, 90)])
def test_a_sketch_is_not_said_to_agree_with_its_lengths(imported, lengths):
    node = "node_id,x_coord,y_coord\n1,0,0\n2,30,0\n3,15,11\n4,15,-8\n"
    rows = zip(("1,3", "3,2", "1,4", "4,2"), lengths, strict=True)
    link = "from_node_id,to_node_id,length\n" + "".join(f"{ends},{n}\n" for ends, n in rows)
    with pytest.raises(trm.InputError, match="say --length-unit"):
        imported(node=node, link=link)
    outcome = imported({"length_unit": "km"}, node=node, link=link)
    assert outcome.scenario.roads[0].length == 1000 * lengths[0]


def test_blank_trips_and_an_empty_network_are_problems(imported, said):
    given = corridor("street,900,1,1800", "street,900,1,1800", trips="3\n2,1,n/a\n1,1,")
    outcome = imported(**given)
    assert said(outcome, "with a blank", "problem") == ["row 3"]
    assert said(outcome, "all but empty: 3 veh/h", "problem")
    empty = imported(**given | {"demand": "o_zone_id,d_zone_id,volume\n"})
    assert said(empty, "no rows", "problem") == ["demand.csv"]


def test_trips_of_an_area_that_is_cut_off_use_the_nearest_street(imported, said):
    node = "node_id,x_coord,y_coord,zone_id\n"
    node += "a,0,0,1\nb,400,0,\nc,400,400,\nd,0,400,\nx,700,400,2\ny,700,800,2\n"
    link = "from_node_id,to_node_id,length\na,b,400\nb,c,400\nc,d,400\nd,a,400\nx,y,400\n"
    outcome = imported({"vehicles": True}, node=node, link=link, demand="o,d,volume\n1,2,150\n")
    assert [(f.route, round(3600 * f.demand.at(0))) for f in outcome.scenario.flows] == [
        (("row 2", "row 3"), 150)
    ]
    assert said(outcome, "150 trips of zones that are cut off") == ["2 (node c)"]
