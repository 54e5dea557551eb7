"""Keep the module paths of release 0.1 importable, for programs that name them."""

import importlib
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "trm_stochastic."
# The modules that held public names, and the packages above them.
_NEW_PATHS = {
    "errors": "common.errors",
    "version": "common.version",
    "examples": "scenario.examples",
    "formats": "scenario",
    "formats.scenario_file": "scenario.scenario_file",
    "formats.result_file": "results.result_file",
    "control": "run",
    "control.simulation": "run.simulation",
    "limits": "solvers.limits",
    "limits.stationary": "run.stationary",
    "studies.check": "run.check",
    "studies.simulate": "run.simulate",
    "calibration": "convert.calibration",
    "calibration.calibrate": "convert.calibration.calibrate",
    "export": "convert.export",
    "export.csv_tables": "convert.export.csv_tables",
    "export.sbml": "convert.export.sbml",
    "gmns": "convert.gmns",
    "gmns.importer": "convert.gmns.importer",
}


class MovedModules(MetaPathFinder, Loader):
    """An old path gives an empty module that looks each name up at the new path."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name.startswith(_PACKAGE) and name.removeprefix(_PACKAGE) in _NEW_PATHS:
            return ModuleSpec(name, self, is_package=True)
        return None

    def exec_module(self, module: ModuleType) -> None:
        new = importlib.import_module(_PACKAGE + _NEW_PATHS[module.__name__.removeprefix(_PACKAGE)])
        vars(module)["__getattr__"] = lambda name: getattr(new, name)
