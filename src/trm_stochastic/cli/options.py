"""The arguments and options that commands share."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from trm_stochastic.formats.overrides import parse_override

if TYPE_CHECKING:
    from trm_stochastic.scenario.scenario import Scenario

Source = Annotated[
    str, Argument(metavar="SCENARIO", help="A TOML file, or the name of a packaged example.")
]
Replicas = Annotated[int, Option(metavar="N", help="Independent runs.")]
Seed = Annotated[
    int | None, Option(metavar="S", help="Repeats a run. Without it a fresh one is drawn.")
]
Scale = Annotated[
    float | None, Option(metavar="UNITS", help="Units per vehicle, in place of the scenario's.")
]
Workers = Annotated[int | None, Option(metavar="W", help="Threads. The default is all cores.")]
KeepCounts = Annotated[
    bool, Option("--keep-counts", help="Keep every cell's count in every replica.")
]
Settings = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, as in road.main.lanes=3. Repeatable."),
]
Method = Annotated[str, Option(metavar="NAME", help="exact, direct, mean-field or discrete.")]
Sampler = Annotated[str, Option(metavar="NAME", help="exact or direct.")]
TimeStep = Annotated[
    str | None,
    Option(metavar="TIME", help='For discrete, as in "0.5 s". The default is the CFL limit.'),
]
Routes = Annotated[
    list[str] | None,
    Option("--route", metavar="A,B,...", help="Roads to draw end to end. Repeatable."),
]


def load_scenario(source: str, settings: list[str] | None, scale: float | None) -> "Scenario":
    from trm_stochastic.formats.scenario_file import load

    overrides = dict(map(parse_override, settings or ()))
    return load(source, overrides | ({} if scale is None else {"scale": scale}))
