import gzip
import sys
from pathlib import Path

import pytest

import trm_stochastic as trm
from trm_stochastic.common import size_limits

from support.files import run_trm
from support.sumo_files import TRIP, crossing, imported, program, times_by_route, write

FLOW = '<flow id="f" from="west" to="east" {}/>'


def refusal(source="a.sumocfg", **options):
    with pytest.raises(trm.InputError) as caught:
        trm.import_sumo(source, **options)
    return str(caught.value)


def test_the_command_writes_what_python_returns(capsys):
    outcome = run_trm(capsys, "import", write(), "--out", "a.toml")
    assert (outcome.status, outcome.err) == (0, "")
    assert trm.load("a.toml") == trm.import_sumo("a.sumocfg").scenario
    options = "--routes a.rou.xml --routes a.rou.xml --end 60 --seed 0 --out b.toml"
    assert run_trm(capsys, "import", "a.net.xml", *options.split()).status == 0
    assert times_by_route(trm.load("b.toml")) == {"west east": [5, 5]}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            "a.sumocfg --out a.toml --drive-on left",
            "--drive-on: this option does not apply to a SUMO",
        ),
        ("net --out a.toml --routing spread", "--routing: this option does not apply to a GMNS"),
        ("a.sumocfg --out a.rou.xml --force", "this file is read as an input"),
        ("a.sumocfg --out a.net.xml", "is not an unedited import"),
        (". --out a.toml", "name its file, a.sumocfg"),
        ("a.rou.xml --out a.toml", "holds no network; give that, and this with --routes"),
        ("b.sumocfg --out a.toml", "b.sumocfg: there is no such file"),
        ("a.sumocfg --out a.toml --plan x", 'no signal has a program "x"'),
        ("a.sumocfg --out a.toml --begin 700", "would end at 600 s and begin at 700 s"),
        ("a.sumocfg --out a.toml --begin 100", "any other vehicle sets out from 100 to 600 s"),
    ],
)
def test_the_command_refuses_and_changes_nothing(arguments, cause, folder, capsys):
    write()
    before = {path: path.read_bytes() for path in folder.iterdir()}
    outcome = run_trm(capsys, "import", *arguments.split())
    assert outcome.status == 2
    assert cause in outcome.err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_gzipped_and_included_files_are_read_like_any_other():
    plain = imported().scenario
    write(routes='<include href="more.xml"/>')
    Path("more.xml").write_bytes(gzip.compress(f"<routes>{TRIP}</routes>".encode("utf-16")))
    Path("a.net.xml").write_bytes(gzip.compress(crossing().encode()))
    assert trm.import_sumo("a.sumocfg").scenario == plain


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        (
            TRIP.replace("west", "wets"),
            'trip "t": the network has no edge "wets"; did you mean "west"',
        ),
        (TRIP.replace('"5"', '"7:30"'), 'trip "t": depart: "7:30" is not a time'),
        (TRIP.replace('"5"', '"nan"'), 'trip "t": depart: "nan" is not a time'),
        (TRIP.replace(' to="east"', ""), 'trip "t": it has neither a route nor a "to"'),
        (TRIP.replace("id=", 'type="van" id='), 'trip "t": no vType is named "van"'),
        (TRIP.replace("east", "north"), 'trip "t": no way leads to its goal'),
        (TRIP.replace("/>", ""), "this is not valid XML"),
        ('<vehicle id="v" depart="0"><route edges="west north"/></vehicle>', "no connection"),
        ('<vType id="v" length="4,5"/>', 'vType "v": length: "4,5" is not a number'),
        (FLOW.format(""), "it needs a number, a period"),
        (FLOW.format('period="0"'), "period: 0 must be above 0"),
        (FLOW.format('period="2" probability="1"'), "both period and probability"),
        (FLOW.format('number="1e12"'), "vehicles is past the limit of 2,000,000"),
        ('<route id="r" edges="west" repeat="1e9"/>', "repeated routes is past the limit"),
        ('<include href="a.rou.xml"/>', "a.rou.xml includes itself"),
        ("<a>" * 100_000, "nested past the limit of 20"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_in_the_demand_is_named_with_its_line(routes, cause):
    message = refusal(write(routes=routes))
    assert message.startswith(("a.rou.xml, line 2: ", "a.rou.xml, line 3: "))
    assert cause in message


@pytest.mark.parametrize(
    ("net", "cause"),
    [
        ('<net version="1.20"/>', "no edge"),
        (crossing().replace('speed="13.89"', 'speed="fast"'), 'speed: "fast" is not a number'),
        (crossing().replace('toLane="0"', 'toLane="4"'), "a lane that its edge does not have"),
        (crossing().replace('from="w"', 'from="x"'), 'no junction is named "x"'),
        (crossing().replace('dir="s"', ""), "it has no dir"),
        (crossing(program((30, "Gr"), (30, "rG"))), "a state has no letter for link 2"),
        (crossing(program((30, "Gxr"))), 'state: "x" is none of'),
        ("<routes/>", "this is not a SUMO network"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_in_the_network_is_named(net, cause):
    message = refusal(write(net, routes=""))
    assert message.startswith("a.net.xml")
    assert cause in message


def test_entities_are_refused_before_they_grow():
    write()
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    Path("a.rou.xml").write_text(f'<!DOCTYPE r [<!ENTITY e0 "x">{entities}]><routes a="&e12;"/>')
    assert 'a.rou.xml, line 1: it declares the entity "e0"' in refusal()


def test_the_size_counts_when_unpacked(monkeypatch):
    write()
    packed = gzip.compress(b"<routes>" + b" " * 3_000_000 + b"</routes>")
    Path("a.rou.xml").write_bytes(packed[:-20])
    assert refusal() == "a.rou.xml: the gzipped file is damaged or cut short"
    Path("a.rou.xml").write_bytes(packed)
    monkeypatch.setattr(size_limits, "XML_BYTES", 1_000_000)
    assert "past the limit of 1,000,000" in refusal()


def test_includes_have_a_limit():
    write(routes='<include href="0.xml"/>')
    for number in range(10):
        Path(f"{number}.xml").write_text(f'<routes><include href="{number + 1}.xml"/></routes>')
    assert "levels of included files is past the limit of 8" in refusal()


def test_a_missing_sumolib_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sumolib", None)
    assert refusal(write()) == 'SUMO files need sumolib; pip install "trm-stochastic[sumo]"'
