import openpyxl
import pytest

import trm_stochastic as trm

MOVEMENT = "mvmt_id,ib_link_id,ob_link_id,capacity,penalty,ctrl_type,remark,empty\n"
MOVEMENT += "1,wc,ce,700,12,flagman,new,\n"


def test_every_column_with_a_value_is_used_or_listed(imported, said):
    listed = said(imported(movement=MOVEMENT), "columns of movement.csv")
    assert listed == ["capacity", "penalty", "remark"]
    outcome = imported({"vehicles": True}, movement=MOVEMENT)
    assert said(outcome, "columns of movement.csv") == ["penalty", "remark"]
    assert said(outcome, "words for ctrl_type") == ["flagman"]


def test_a_second_name_for_a_column_is_listed(imported, said):
    link = "from_node_id,to_node_id,length,free_speed,speed_limit\nw,c,400,45,50\n"
    assert said(imported(link=link), "columns of link.csv") == ["speed_limit"]


def test_the_source_of_traffic_that_is_passed_over_is_listed(imported, said):
    given = {"movement": "ib_link_id,ob_link_id,volume\nwc,ce,80\n", "od": "o,d,trips\nw,e,70\n"}
    assert said(imported(**given), "not used") == ["od.csv"]
    assert said(imported({"demand": "od"}, **given), "not used") == ["volume"]


def test_the_summary_names_every_file_and_stays_the_same(folder, write):
    write()
    names = ["notes.docx", "poi.csv", "toll.csv", "readme.txt", "a.csv", "b.csv", "c.csv"]
    for name in [*names, ".hidden"]:
        (folder / "net" / name).write_text("x\n1\n")
    (folder / "net/older").mkdir()
    summary = trm.import_gmns("net", out="net/a.toml").summary()
    assert [name for name in [*names, "older/", ".hidden"] if name not in summary] == [".hidden"]
    assert trm.import_gmns("net").summary() == summary


@pytest.mark.parametrize("name", ["signal.json", "utdf_phases.csv", "Timings.xlsx"])
def test_timings_that_are_not_read_are_a_problem(folder, write, said, name):
    write()
    (folder / "net" / name).write_text("{}")
    assert said(trm.import_gmns("net"), "timings", "problem") == [name]


def test_other_sheets_of_a_workbook_are_listed(folder, write, said):
    write()
    book = openpyxl.Workbook()
    book.active.append(["ib_link_id", "ob_link_id"])
    book.active.append(["wc", "ce"])
    book.create_sheet("Counts").append([17])
    book.create_sheet("Blank")
    book.save(folder / "net/movement.xlsx")
    assert said(trm.import_gmns("net"), "sheets of movement.xlsx") == ["Counts"]


def test_without_vehicles_the_summary_lists_what_they_would_keep(imported, said, crossing):
    given = {
        "node": crossing["node"].replace("y_coord\nc,0,0", "y_coord,ctrl_type\nc,0,0,stop"),
        "segment": "link_id,start_lr,end_lr,l_lanes_added\nwc,340,400,1\n",
    }
    outcome = imported(**given)
    assert said(outcome, "need --vehicles") == ["c", "wc"]
    assert said(outcome, "tables that are not used") == ["segment.csv"]
    assert "add --vehicles" in imported().summary()
    assert "--vehicles" not in imported({"vehicles": True}, **given).summary()


@pytest.mark.parametrize(
    ("kind", "control", "is_signal"),
    [
        ("Signalised", "", True),
        ("", "traffic_signals", True),
        ("Unsignalized", "", False),
        ("non-signalized", "", False),
        ("", "no_signal", False),
        ("Signalized", "none", False),
        ("1", "", False),
    ],
)
def test_only_a_signal_counts_as_one(imported, said, crossing, kind, control, is_signal):
    row = f"y_coord,node_type,ctrl_type\nc,0,0,{kind},{control}"
    outcome = imported(node=crossing["node"].replace("y_coord\nc,0,0", row))
    assert said(outcome, "marked as one") == ["c"] * is_signal
