"""The SUMO networks of the experiments, and runs of SUMO itself on them."""

import argparse
import os
import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import sumolib

from experiments.form import Form

NETWORKS = ("cologne1", "cologne8", "ingolstadt7", "ingolstadt21")
MESO = ("--mesosim", "--meso-junction-control")
_QUIET = ("--no-warnings", "--no-step-log", "--xml-validation", "never")

_MADE_UP_NETWORK = """<net version="1.20">
<location netOffset="0,0" convBoundary="0,0,400,0" origBoundary="0,0,400,0" projParameter="!"/>
<edge id="in" from="a" to="b">
  <lane id="in_0" index="0" speed="13.89" length="200" shape="0,0 200,0"/>
</edge>
<edge id="out" from="b" to="c">
  <lane id="out_0" index="0" speed="13.89" length="200" shape="200,0 400,0"/>
</edge>
<tlLogic id="b" type="static" programID="0" offset="0">
  <phase duration="30" state="G"/><phase duration="3" state="y"/><phase duration="27" state="r"/>
</tlLogic>
<junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes=""/>
<junction id="b" type="traffic_light" x="200" y="0" incLanes="in_0" intLanes="">
  <request index="0" response="0" foes="0"/>
</junction>
<junction id="c" type="dead_end" x="400" y="0" incLanes="out_0" intLanes=""/>
<connection from="in" to="out" fromLane="0" toLane="0" tl="b" linkIndex="0" dir="s" state="O"/>
</net>"""
_MADE_UP_ROUTES = '<routes><flow id="f" from="in" to="out" end="600" period="7"/></routes>'
_MADE_UP_CONFIGURATION = """<configuration>
<net-file value="light.net.xml"/><route-files value="light.rou.xml"/>
<begin value="0"/><end value="600"/>
</configuration>"""


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    data = os.environ.get("TRM_TEST_DATA")
    parser.add_argument(
        "data",
        nargs="?",
        type=Path,
        default=data and Path(data) / "sumo",
        help="holds a folder for each network; the default is sumo in TRM_TEST_DATA",
    )
    parser.add_argument("--only", nargs="+", default=NETWORKS, help="the networks to run")


def configurations(form: Form, data: Path | None, names: list[str]) -> list[Path]:
    """Return the .sumocfg of each network. The small form has one that is made up."""
    if form.small_folder is not None:
        folder = form.small_folder
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "light.net.xml").write_text(_MADE_UP_NETWORK)
        (folder / "light.rou.xml").write_text(_MADE_UP_ROUTES)
        (folder / "light.sumocfg").write_text(_MADE_UP_CONFIGURATION)
        return [folder / "light.sumocfg"]
    if data is None:
        raise SystemExit("name the folder of the networks, or set TRM_TEST_DATA")
    if program("sumo") is None:
        raise SystemExit("this needs SUMO; pip install eclipse-sumo, or set SUMO_HOME")
    return [data / name / f"{name}.sumocfg" for name in names]


def program(name: str) -> str | None:
    """Return one of SUMO's programs. The launcher that pip installs would add to its time."""
    package = find_spec("sumo")
    if package is not None and package.origin is not None:
        return shutil.which(name, path=Path(package.origin).parent / "bin")
    return shutil.which(sumolib.checkBinary(name))


def run(name: str, *arguments: object) -> bool:
    """Run one of SUMO's programs, and return whether it ended well."""
    command = [program(name), *_QUIET, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def setting(configuration: Path, name: str) -> str:
    return ElementTree.parse(configuration).find(f".//{name}").get("value")


def meso_options(configuration: Path) -> tuple[str, ...]:
    """Return those of the mesoscopic model, with a queue for each lane unless that crashes it."""
    by_lane = (*MESO, "--meso-lane-queue")
    return by_lane if run("sumo", "-c", configuration, *by_lane) else MESO
