"""`trm import`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import trm_stochastic as trm
from trm_stochastic.cli.commands import app
from trm_stochastic.cli.conversion_options import Decimal, Force, Text, option


@app.command("import")
def import_network(
    context: Context,
    folder: Annotated[Path, Argument(metavar="DIR", help="Holds node.csv and link.csv.")],
    out: Annotated[Path, Option(metavar="FILE.toml", help="The scenario to write.")],
    force: Force = False,
    vehicles: Annotated[
        bool, Option("--vehicles", help="Keep lanes, pockets, right of way and routes.")
    ] = False,
    drive_on: Annotated[Text, option("SIDE", "right or left, for whole vehicles.")] = None,
    length_unit: Annotated[Text, option("UNIT", "m, km, ft or mi, in place of a guess.")] = None,
    speed_unit: Annotated[Text, option("UNIT", "km/h, mph or m/s, likewise.")] = None,
    decimal: Decimal = None,
    demand: Annotated[Text, option("SOURCE", "volumes, od or default.")] = None,
    demand_period: Annotated[Text, option("TIME", "What the volumes or trips cover.")] = None,
    entry_demand: Annotated[Text, option("FLOW", "The default demand, for each lane.")] = None,
    at: Annotated[
        Text, Option(metavar="TIME", help='The signal plans of this time, as in "Sat 11:00".')
    ] = None,
    plan: Annotated[Text, option("ID", "A signal timing plan, and those of its time.")] = None,
    scale: Annotated[float | None, option("UNITS", "Units per vehicle.")] = None,
    cell_length: Annotated[Text, option("LENGTH", 'As in "50 m".')] = None,
    min_length: Annotated[Text, option("LENGTH", "Shorter links are merged or lengthened.")] = None,
) -> None:
    """Turn a GMNS network into a scenario, and list what was assumed."""
    imported = trm.import_gmns(**context.params)
    print(f"{imported.summary()}\n\nSaved {out}, with these lists in full.")
