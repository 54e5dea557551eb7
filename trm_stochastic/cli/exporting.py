"""`trm export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import trm_stochastic as trm
from trm_stochastic.cli import options
from trm_stochastic.cli.commands import app
from trm_stochastic.cli.conversion_options import Force
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.wording import counted
from trm_stochastic.scenario import examples

_SPREADSHEET_ROWS = 2**20 - 1


@app.command()
def export(
    source: Annotated[
        str, Argument(metavar="SOURCE", help="A result file; or, for SBML, a scenario.")
    ],
    out: Annotated[
        Path, Option(metavar="PATH", help="A folder for all tables, FILE.csv or FILE.xml.")
    ],
    tables: Annotated[
        list[str] | None, Option("--table", metavar="NAME", help="Only this table. Repeatable.")
    ] = None,
    force: Force = False,
    method: Annotated[
        str | None, Option(metavar="NAME", help="For SBML: exact, or mean-field to round nothing.")
    ] = None,
    scale: options.Scale = None,
    settings: options.Settings = None,
) -> None:
    """Write a result as tidy CSV, or a scenario as SBML."""
    from trm_stochastic.convert.export.sbml import SUFFIXES, scenario_in

    if out.suffix.lower() in SUFFIXES:
        if tables:
            raise InputError(f"--table goes with CSV, and {out} is written as SBML")
        scenario = scenario_in(source, options.overrides(settings, scale))
        for warning in scenario.file_warnings:
            print(f"warning: {warning}")
        print(
            *trm.export_sbml(scenario, out, method or "exact", force=force),
            f"Saved {out}",
            sep="\n",
        )
        return
    if method or settings or scale is not None:
        raise InputError("--method, --scale and --set go with SBML; give --out FILE.xml")
    if Path(source).suffix.lower() == ".toml" or source in examples.names():
        raise InputError(
            f"{source}: tables come from a result, which `trm run --out FILE.nc` saves; "
            "to write this scenario as SBML, give --out FILE.xml"
        )
    for path, rows, units in trm.export_csv(source, out, tables or (), force=force):
        columns = (name if unit == "1" else f"{name} ({unit})" for name, unit in units.items())
        too_long = " (more than a spreadsheet opens)" if rows > _SPREADSHEET_ROWS else ""
        print(f"Saved {path}, {counted(rows, 'row')}{too_long}: {', '.join(columns)}")
