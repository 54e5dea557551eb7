"""`trm optimise`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import trm_stochastic as trm
from trm_stochastic.cli import options
from trm_stochastic.cli.commands import app
from trm_stochastic.cli.conversion_options import Force, Text, Texts

_STATUS_OF_A_BROKEN_BOUND = 3


@app.command()
def optimise(
    scenario: options.Source,
    out: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Save the plan, and its diagram as FILE.png.")
    ] = None,
    signals: Annotated[
        Texts, Option("--signal", metavar="NAME", help="One to time. Repeatable; by default all.")
    ] = None,
    measure: Annotated[str, Option(metavar="NAME", help="The one to minimise.")] = "delay_mean",
    place: Annotated[
        Text, Option(metavar="NAME", help="By default the whole network or the worst approach.")
    ] = None,
    bounds: Annotated[
        Texts, Option("--bound", metavar="TEXT", help='As in "spillback under 5 %". Repeatable.')
    ] = None,
    budget: Annotated[str, Option(metavar="TIME", help="The most that it may take.")] = "90 s",
    min_green: Annotated[
        Text, Option(metavar="TIME", help="For phases that state none. By default 5 s.")
    ] = None,
    min_cycle: Annotated[Text, Option(metavar="TIME", help="By default 30 s.")] = None,
    max_cycle: Annotated[Text, Option(metavar="TIME", help="By default 150 s.")] = None,
    keep: Annotated[
        Texts, Option(metavar="WHAT", help="Leave the cycle, splits or offsets. Repeatable.")
    ] = None,
    replicas: Annotated[
        int | None, Option(metavar="N", help="Fresh runs of each plan that judge the winner.")
    ] = None,
    seed: options.Seed = None,
    scale: options.Scale = None,
    method: options.Sampler = "exact",
    workers: Annotated[
        int | None, Option(metavar="W", help="Processes. The default is all cores.")
    ] = None,
    scheduler: options.Scheduler = None,
    routes: options.Routes = None,
    settings: options.Settings = None,
    force: Force = False,
) -> None:
    """Search for a better cycle, greens and offsets."""
    found = trm.optimise(
        scenario,
        seed,
        signals=signals or (),
        measure=measure,
        place=place,
        bounds=bounds or (),
        budget=budget,
        min_green=min_green,
        min_cycle=min_cycle,
        max_cycle=max_cycle,
        keep=[word.strip() for each in keep or () for word in each.split(",")],
        replicas=replicas,
        method=method,
        scale=scale,
        overrides=options.overrides(settings),
        workers=workers,
        scheduler=scheduler,
        out=out,
        routes=routes or (),
        force=force,
    )
    print(f"{found.scenario.title or scenario}\n\n{found.summary()}\n")
    if out is None:
        print("Add --out FILE.toml for the plan as a scenario, and its time-space diagram.")
    else:
        print(f"Wrote {out} and {out.with_suffix('.png')}")
    if not found.meets_bounds:
        raise typer.Exit(_STATUS_OF_A_BROKEN_BOUND)
