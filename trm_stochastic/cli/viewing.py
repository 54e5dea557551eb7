"""`trm view`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import trm_stochastic as trm
from trm_stochastic.cli import options
from trm_stochastic.cli.commands import app
from trm_stochastic.cli.conversion_options import Force, Text, option


@app.command()
def view(
    result: Annotated[
        str, Argument(metavar="RESULT", help="A result file; or a scenario, to run it 20 times.")
    ],
    out: Annotated[Path, Option(metavar="FILE.html", help="Save the page here.")],
    start: Annotated[Text, option("TIME", 'Open the page at this time, as in "7 h".')] = None,
    mean_field: Annotated[
        Text, Option(metavar="FILE.nc", help="A saved mean field, or none. The default solves it.")
    ] = None,
    controllers: options.Controllers = None,
    keep_left: Annotated[bool, Option("--keep-left", help="Draw traffic on the left.")] = False,
    force: Force = False,
) -> None:
    """Write one web page that plays a run on a map."""
    page = trm.view(
        result,
        out,
        start=start,
        mean_field=False if mean_field == "none" else mean_field or True,
        controllers=options.load_controllers(controllers),
        keep_left=keep_left,
        force=force,
    )
    print(f"Saved {page}, {page.stat().st_size / 1e6:.1f} MB. Open it in a browser.")
