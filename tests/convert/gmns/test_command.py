import csv
import io
import textwrap

import openpyxl
import pytest

import trm_stochastic as trm
from trm_stochastic.convert.gmns.importer import import_gmns

from support.files import run_trm


def test_the_file_holds_the_scenario_and_every_item_in_full(folder, write, crossing, capsys):
    paths = "".join(f"path{n},w,n,500,0,,\n" for n in range(30))
    outcome = run_trm(capsys, "import", write(link=crossing["link"] + paths), "--out", "a.toml")
    assert (outcome.status, outcome.err) == (0, "")
    assert "dropped: links with 0 lanes (30): path0, path1, path2, path3, ..." in outcome.out
    assert "path29" in (folder / "a.toml").read_text()
    assert trm.load("a.toml") == import_gmns("net").scenario


def test_only_an_unedited_import_is_replaced_unasked(folder, write, capsys):
    command = "import", write(), "--out", "a.toml"
    run_trm(capsys, *command)
    assert run_trm(capsys, *command, "--scale", 8).status == 0
    edited = (folder / "a.toml").read_text().replace("scale = 8", "scale = 9")
    (folder / "a.toml").write_text(edited)
    refusal = run_trm(capsys, *command)
    assert (refusal.status, (folder / "a.toml").read_text()) == (2, edited)
    assert "--force" in refusal.err
    assert run_trm(capsys, *command, "--force").status == 0
    assert trm.load("a.toml").scale == 32


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("nowhere --out a.toml", "nowhere: no such folder"),
        (". --out a.toml", "no link.csv or link.xlsx here; did you mean net?"),
        ("net/link.csv --out a.toml", "give the folder"),
        ("net --out net/link.csv --force", "the name of a table"),
        ("net --out a.toml --demand-period 24", 'has no unit; write "24 h"'),
    ],
)
def test_bad_arguments_write_nothing(folder, write, capsys, arguments, cause):
    write()
    outcome = run_trm(capsys, "import", *arguments.split())
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert cause in outcome.err
    assert [path.name for path in folder.iterdir()] == ["net"]


def test_names_stay_text(folder, write):
    link = textwrap.dedent("""\
        link_id,name,from_node_id,to_node_id,length
        "a""\\ -> #","Main
        scale = 1 \x1b[0m",w,c,400
        Straße 🚗,,c,e,400
        "x
        [[road]]",,c,c,5
    """)
    import_gmns(write(link=link)).save("a.toml")
    scenario = trm.load("a.toml")
    assert [road.name for road in scenario.roads] == ['a"\\ to #', "Straße 🚗"]
    assert scenario.scale == 32


def test_resaved_tables_give_the_same_scenario(folder, write, crossing):
    link = crossing["link"].replace(",400,", ",400.5,")
    plain = import_gmns(write(link=link)).scenario
    for file in (folder / "net").iterdir():
        file.unlink()
    resaved = "Links\n\n" + link.upper().split("\n")[0] + link[link.index("\n") :]
    resaved = resaved.replace(",", ";").replace(".", ",")
    (folder / "net/town_LINK.CSV").write_text(resaved, encoding="utf-16")
    book = openpyxl.Workbook()
    for name, *point in csv.reader(io.StringIO(crossing["node"])):
        book.active.append([name, *(point if name == "node_id" else map(float, point))])
    book.save(folder / "net/town_node.xlsx")
    assert import_gmns("net").scenario == plain
