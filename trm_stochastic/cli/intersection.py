"""`trm intersection`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import trm_stochastic as trm
from trm_stochastic.cli.commands import app
from trm_stochastic.cli.conversion_options import (
    Decimal,
    Force,
    Text,
    Texts,
    flag_of,
    option,
    pairs,
    require_unit,
)
from trm_stochastic.common.errors import InputError


@app.command()
def intersection(
    context: Context,
    counts: Annotated[Path, Argument(metavar="COUNTS", help="Turning counts, as text or .xlsx.")],
    out: Annotated[Path | None, option("FILE.toml", "The scenario to write.")] = None,
    force: Force = False,
    where: Annotated[Texts, option("COLUMN=VALUE", "Pick a site or a day. Repeatable.")] = None,
    sheet: Annotated[Text, option("NAME", "Of a workbook.")] = None,
    start: Annotated[
        Text, Option(metavar="TIME", help='As in "07:30". The default is the peak hour.')
    ] = None,
    warm_up: Annotated[Text, option("TIME", 'Run this long before the hour: "10 min".')] = None,
    drive_on: Annotated[Text, option("SIDE", "right or left.")] = None,
    lanes: Annotated[Texts, option("APPROACH=LANES", "As in NB=L,T,TR. Repeatable.")] = None,
    pocket: Annotated[Texts, option("TURN=LENGTH", "As in NBL=60m. Repeatable.")] = None,
    phasing: Annotated[
        Texts, option("APPROACH=KIND", "permitted, protected, both or split. Repeatable.")
    ] = None,
    cycle: Annotated[Text, option("TIME", "The default is Webster's.")] = None,
    green: Annotated[Texts, option("PHASE=TIME", "As in NS=30s. Repeatable.")] = None,
    clearance: Annotated[Text, option("TIME", 'Amber and red; by default "5 s".')] = None,
    speed: Annotated[Text, option("SPEED", 'The default is "50 km/h".')] = None,
    saturation_flow: Annotated[Text, option("FLOW", 'Of a lane; by default "1800 veh/h".')] = None,
    time: Annotated[Text, option("COLUMN", "Times, if they are not found.")] = None,
    stamps: Annotated[Text, option("SIDE", "Rows are stamped at their start or end.")] = None,
    gaps: Annotated[Text, option("RULE", "zero, to take missing counts as 0.")] = None,
    day_first: Annotated[bool | None, Option("--day-first/--month-first", help="In dates.")] = None,
    decimal: Decimal = None,
) -> None:
    """Turn a sheet of turning counts into a signalised junction."""
    keywords: dict[str, Any] = dict(context.params)
    for key in ("where", "lanes", "pocket", "phasing", "green"):
        keywords[key] = pairs(f"--{key}", keywords[key])
    for key, metavar in (("pocket", "LENGTH"), ("green", "TIME")):
        for amount in keywords[key].values():
            require_unit(f"--{key}", amount, metavar)
    try:
        junction = trm.import_counts(**keywords)
    except InputError as error:
        raise InputError(_with_flag(str(error), list(keywords))) from None
    print(junction.summary(), end="\n\n")
    if out is None:
        print("Not saved; add --out FILE.toml to keep the scenario.")
    else:
        print(f"Saved {out}. For delays and queues: trm run {shlex.quote(str(out))} --replicas 100")


def _with_flag(message: str, keys: list[str]) -> str:
    """An error in an option begins with its keyword, as in `warm_up: ...` or `pocket.NBL: ...`."""
    place, colon, cause = message.partition(": ")
    key, _, item = place.partition(".")
    if key not in keys or key == "counts" or Path(place).exists() or "no such file" in cause:
        return message
    return f"{flag_of(key)} {item}".rstrip() + colon + cause
