"""The Traffic Reaction Model as a random process, held against its mean field.

import trm_stochastic as trm

scenario = trm.load("traffic-light")
result = trm.simulate(scenario, replicas=100, seed=1)
limit = trm.mean_field(scenario)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trm_stochastic.errors import InputError, ScenarioWarning
from trm_stochastic.version import __version__

if TYPE_CHECKING:
    from trm_stochastic import analysis, plot, stats
    from trm_stochastic.calibration.calibrate import calibrate
    from trm_stochastic.control.simulation import Simulation
    from trm_stochastic.export.csv_tables import export_csv
    from trm_stochastic.export.sbml import export_sbml
    from trm_stochastic.formats.result_file import load_result, save_result
    from trm_stochastic.formats.scenario_file import dumps, load, loads
    from trm_stochastic.gmns.importer import import_gmns
    from trm_stochastic.limits.stationary import stationary
    from trm_stochastic.results.measures import measures
    from trm_stochastic.results.trips import trips
    from trm_stochastic.scenario.controller import Controller
    from trm_stochastic.scenario.devices import Detector, Light, OffRamp, OnRamp, Restriction
    from trm_stochastic.scenario.junction import Compartment, Junction, Turn
    from trm_stochastic.scenario.road import Road
    from trm_stochastic.scenario.scenario import Scenario
    from trm_stochastic.scenario.signal import Phase, Signal
    from trm_stochastic.scenario.watch import Watch
    from trm_stochastic.studies.check import check
    from trm_stochastic.studies.compare import Comparison, compare
    from trm_stochastic.studies.converge import converge
    from trm_stochastic.studies.diagram import diagram
    from trm_stochastic.studies.simulate import mean_field, simulate
    from trm_stochastic.studies.sweep import sweep

# Imported on first use, so that `trm --help` does not wait for Numba, SciPy and Matplotlib.
_HOMES = {
    "calibration.calibrate": ["calibrate"],
    "control.simulation": ["Simulation"],
    "export.csv_tables": ["export_csv"],
    "export.sbml": ["export_sbml"],
    "formats.result_file": ["load_result", "save_result"],
    "formats.scenario_file": ["dumps", "load", "loads"],
    "scenario.devices": ["Detector", "Light", "OffRamp", "OnRamp", "Restriction"],
    "scenario.junction": ["Compartment", "Junction", "Turn"],
    "scenario.signal": ["Phase", "Signal"],
    "scenario.road": ["Road"],
    "scenario.controller": ["Controller"],
    "scenario.watch": ["Watch"],
    "gmns.importer": ["import_gmns"],
    "studies.diagram": ["diagram"],
    "studies.converge": ["converge"],
    "studies.sweep": ["sweep"],
    "limits.stationary": ["stationary"],
    "results.measures": ["measures"],
    "results.trips": ["trips"],
    "scenario.scenario": ["Scenario"],
    "studies.check": ["check"],
    "studies.compare": ["Comparison", "compare"],
    "studies.simulate": ["mean_field", "simulate"],
}

__all__ = [
    "Comparison",
    "Compartment",
    "Controller",
    "Detector",
    "InputError",
    "Junction",
    "Light",
    "OffRamp",
    "OnRamp",
    "Phase",
    "Restriction",
    "Road",
    "Scenario",
    "ScenarioWarning",
    "Signal",
    "Simulation",
    "Turn",
    "Watch",
    "__version__",
    "analysis",
    "calibrate",
    "check",
    "compare",
    "converge",
    "diagram",
    "dumps",
    "export_csv",
    "export_sbml",
    "import_gmns",
    "load",
    "load_result",
    "loads",
    "mean_field",
    "measures",
    "plot",
    "save_result",
    "simulate",
    "stationary",
    "stats",
    "sweep",
    "trips",
]


def __getattr__(name: str) -> Any:
    if name in ("analysis", "plot", "stats"):
        return import_module(f"{__name__}.{name}")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
