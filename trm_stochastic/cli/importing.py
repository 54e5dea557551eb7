"""`trm import`."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import trm_stochastic as trm
from trm_stochastic.cli.commands import app
from trm_stochastic.cli.conversion_options import Force, Text, Texts, flag_of, option
from trm_stochastic.common.errors import InputError

_SUMO_SUFFIXES = (".sumocfg", ".cfg", ".xml", ".gz", ".osm")


@app.command("import")
def import_network(
    context: Context,
    folder: Annotated[
        Path,
        Argument(metavar="SOURCE", help="A GMNS folder, or SUMO's .sumocfg or .net.xml."),
    ],
    out: Annotated[Path, Option(metavar="FILE.toml", help="The scenario to write.")],
    force: Force = False,
    vehicles: Annotated[
        bool,
        Option("--vehicles", help="Keep lanes, pockets, right of way and routes (SUMO: always)."),
    ] = False,
    drive_on: Annotated[Text, option("SIDE", "GMNS: right or left, for whole vehicles.")] = None,
    length_unit: Annotated[Text, option("UNIT", "GMNS: m, km, ft or mi, not a guess.")] = None,
    speed_unit: Annotated[Text, option("UNIT", "GMNS: km/h, mph or m/s, likewise.")] = None,
    decimal: Annotated[Text, option("MARK", "GMNS: the decimal mark, . or ,")] = None,
    demand: Annotated[Text, option("SOURCE", "GMNS: volumes, od or default.")] = None,
    demand_period: Annotated[Text, option("TIME", "GMNS: what the volumes or trips cover.")] = None,
    at: Annotated[
        Text, Option(metavar="TIME", help='GMNS: the signal plans of this time, as "Sat 11:00".')
    ] = None,
    scale: Annotated[float | None, option("UNITS", "GMNS: units per vehicle.")] = None,
    min_length: Annotated[Text, option("LENGTH", "GMNS: shorter links are mended.")] = None,
    routes: Annotated[Texts, option("FILE", "SUMO: a route file. Repeatable.")] = None,
    additional: Annotated[Texts, option("FILE", "SUMO: an additional file. Repeatable.")] = None,
    begin: Annotated[Text, Option(metavar="TIME", help='SUMO: seconds, "7 h" or "07:00".')] = None,
    end: Annotated[Text, Option(metavar="TIME", help="SUMO: the end, likewise.")] = None,
    routing: Annotated[Text, option("WAY", "SUMO: quickest, or spread by measured times.")] = None,
    seed: Annotated[int | None, option("NUMBER", "SUMO: for the draws and the spreading.")] = None,
    plan: Annotated[Text, option("ID", "A signal timing plan, or SUMO's programID.")] = None,
    entry_demand: Annotated[Text, option("FLOW", "The default demand, for each lane.")] = None,
    cell_length: Annotated[Text, option("LENGTH", 'As in "50 m".')] = None,
) -> None:
    """Turn a GMNS or a SUMO network into a scenario, and list what was assumed."""
    given = {name: value for name, value in context.params.items() if value not in (None, (), [])}
    del given["folder"]
    if _is_sumo(Path(folder)):
        del given["vehicles"]
        _require_applicable(given, trm.import_sumo, "SUMO")
        imported = trm.import_sumo(folder, **given)
    else:
        _require_applicable(given, trm.import_gmns, "GMNS")
        imported = trm.import_gmns(folder, **given)
    print(f"{imported.summary()}\n\nSaved {out}, with these lists in full.")


def _is_sumo(source: Path) -> bool:
    if not source.is_dir():
        return source.suffix.lower() in _SUMO_SUFFIXES
    configurations = sorted(source.glob("*.sumocfg"))
    if configurations and not any(source.glob("*[lL][iI][nN][kK]*.*")):
        raise InputError(f"{source}: this is a folder; name its file, {configurations[0]}")
    return False


def _require_applicable(given: dict[str, Any], importer: Any, source: str) -> None:
    for name in given:
        if name not in inspect.signature(importer).parameters:
            raise InputError(f"{flag_of(name)}: this option does not apply to a {source} network")
