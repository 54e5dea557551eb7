"""`trm import`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, CallbackParam, Option

from trm_stochastic.cli.commands import app
from trm_stochastic.common.errors import InputError, shown

Text = str | None
_UNITS = {"TIME": "h", "FLOW": "veh/h", "LENGTH": "m"}


def _with_unit(parameter: CallbackParam, value: str | None) -> str | None:
    """Python takes a bare number for SI, but --demand-period 24 is not meant in seconds."""
    if value is not None and value.strip()[-1:].isdigit() and ":" not in value:
        example = shown(f"{value} {_UNITS[str(parameter.metavar)]}")
        raise InputError(f"{parameter.opts[0]}: {value} has no unit; write {example} or the like")
    return value


def _option(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, callback=_with_unit if metavar in _UNITS else None)


@app.command("import")
def import_network(
    folder: Annotated[Path, Argument(metavar="DIR", help="Holds node.csv and link.csv.")],
    out: Annotated[Path, Option(metavar="FILE.toml", help="The scenario to write.")],
    force: Annotated[bool, Option("--force", help="Replace a file that was edited.")] = False,
    length_unit: Annotated[Text, _option("UNIT", "m, km, ft or mi, in place of a guess.")] = None,
    speed_unit: Annotated[Text, _option("UNIT", "km/h, mph or m/s, likewise.")] = None,
    decimal: Annotated[Text, _option("MARK", "The decimal mark: . or ,")] = None,
    demand: Annotated[Text, _option("SOURCE", "volumes, od or default.")] = None,
    demand_period: Annotated[Text, _option("TIME", "What the volumes or trips cover.")] = None,
    entry_demand: Annotated[Text, _option("FLOW", "The default demand, for each lane.")] = None,
    plan: Annotated[Text, _option("ID", "The signal timing plan.")] = None,
    scale: Annotated[float | None, _option("UNITS", "Units per vehicle.")] = None,
    cell_length: Annotated[Text, _option("LENGTH", 'As in "50 m".')] = None,
    min_length: Annotated[
        Text, _option("LENGTH", "Shorter links are merged or lengthened.")
    ] = None,
) -> None:
    """Turn a GMNS network into a scenario, and list what was assumed."""
    from trm_stochastic.convert.gmns.imported import require_replaceable
    from trm_stochastic.convert.gmns.importer import import_gmns

    require_replaceable(out, force)
    imported = import_gmns(
        folder,
        length_unit=length_unit,
        speed_unit=speed_unit,
        decimal=decimal,
        demand=demand,
        demand_period=demand_period,
        entry_demand=entry_demand,
        plan=plan,
        scale=scale,
        cell_length=cell_length,
        min_length=min_length,
    )
    imported.save(out, force=force)
    print(f"{imported.summary()}\n\nSaved {out}, with these lists in full.")
