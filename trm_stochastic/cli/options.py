"""The arguments and options that commands share."""

import pkgutil
import runpy
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import trm_stochastic as trm
from trm_stochastic.common.errors import InputError, named, shown, warn
from trm_stochastic.common.inputs import note_inputs
from trm_stochastic.scenario.overrides import parse_override
from trm_stochastic.solvers.methods import Ability, method_names


def method_option(*abilities: Ability, note: str = "") -> Any:
    """The option --method, whose help lists the methods that have these abilities."""
    *others, last = method_names(*abilities)
    return Option(metavar="NAME", help=f"{', '.join(others)} or {last}. {note}")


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
Method = Annotated[str, method_option()]
Sampler = Annotated[str, method_option(Ability.REPLICAS)]
LeapTolerance = Annotated[
    float | None, Option(metavar="SHARE", help="For leap: the step, as a share of the CFL limit.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Trips = Annotated[
    Path | None, Option(metavar="FILE.csv", help="Track vehicles, and save their trips.")
]
Controllers = Annotated[
    list[str] | None,
    Option("--controller", metavar="FILE.py:NAME", help="Run this function in each replica."),
]
Folder = Annotated[Path | None, Option(metavar="DIR", help="Save a table and a figure here.")]
TimeStep = Annotated[
    str | None,
    Option(metavar="TIME", help='For discrete, as in "0.5 s". The default is the CFL limit.'),
]
Routes = Annotated[
    list[str] | None,
    Option("--route", metavar="A,B,...", help="Roads to draw end to end. Repeatable."),
]


def load_scenario(
    source: str, settings: list[str] | None, scale: float | None = None
) -> "trm.Scenario":
    return trm.load(source, overrides(settings, scale))


def warn_of_copies(scenario: "trm.Scenario") -> None:
    """Of all surprises, only these part the runs from their mean field."""
    from trm_stochastic.network.surprises import copy_warnings

    warn(copy_warnings(scenario))


def warn_of_surprises(scenario: "trm.Scenario", is_random: bool) -> None:
    """Those of `check` that need no network. A script asks `check` for them."""
    from trm_stochastic.network.review import surprise_warnings

    warn(surprise_warnings(scenario, is_random))


def overrides(settings: list[str] | None, scale: float | None = None) -> dict[str, Any]:
    """The keys that --set and --scale change."""
    changes = dict(map(parse_override, settings or ()))
    if scale is not None:
        changes["scale"] = scale
    return changes


def load_controllers(references: list[str] | None) -> list[Any]:
    """Run the file of each --controller, and pick out the function that it names."""
    functions = []
    folders: set[Path] = set()
    for reference in references or ():
        file, _, name = reference.rpartition(":")
        if not file.endswith(".py"):
            raise InputError(f"--controller {shown(reference)}: write it as FILE.py:NAME")
        if not Path(file).is_file():
            raise InputError(f"{file}: no such file")
        note_inputs(Path(file))
        folders.add(Path(file).resolve().parent)
        found = {key: value for key, value in _run_script(file).items() if callable(value)}
        functions.append(named(f"function in {file}", name, found))
    _require_distinct_modules(folders)
    return functions


def _run_script(file: str) -> dict[str, Any]:
    """It can import the modules beside it, as under `python FILE`."""
    folder = str(Path(file).resolve().parent)
    sys.path.insert(0, folder)
    try:
        return runpy.run_path(file)
    finally:
        # Its functions may import later, but must not hide a library that the run has yet to load.
        with suppress(ValueError):
            sys.path.remove(folder)
        if folder not in sys.path:
            sys.path.append(folder)


def _require_distinct_modules(folders: set[Path]) -> None:
    """Python imports a name once, so one controller would get the other's module."""
    seen: dict[str, Path] = {}
    for folder in sorted(folders):
        for module in pkgutil.iter_modules([str(folder)]):
            other = seen.setdefault(module.name, folder)
            if other != folder and module.name in sys.modules and module.name != "__main__":
                raise InputError(
                    f"--controller: {other} and {folder} both have a module {module.name}; "
                    "rename one of them"
                )
