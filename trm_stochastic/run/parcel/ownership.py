"""Tell the user's own modules from installed libraries."""

import inspect
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache, partial
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

# Their values are those of any installation of the same version.
_DEPENDENCIES = {"matplotlib", "numba", "numpy", "pandas", "scipy", "simpy", "trm_stochastic"}
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}

Namespace = dict[str, Any]


def is_standard(name: str) -> bool:
    """Whether a module belongs to Python, to this package or to what that builds on."""
    package = name.partition(".")[0]
    return package in _DEPENDENCIES or package in sys.stdlib_module_names


def module_of(namespace: Namespace) -> ModuleType | None:
    """The imported module that has these globals, if there still is one."""
    module = sys.modules.get(namespace.get("__name__", ""))
    return module if getattr(module, "__dict__", None) is namespace else None


class Ownership:
    """The package that defines one of `functions` is the user's own, even if it is installed."""

    def __init__(self, functions: Iterable[Any] = ()) -> None:
        homes = [_home(function) for function in functions]
        self._packages = {home.partition(".")[0] for home in homes if not is_standard(home)}

    def owns(self, namespace: Namespace) -> bool:
        """Whether these globals cannot be had elsewhere by importing their module."""
        name = namespace.get("__name__", "")
        if name in ("__main__", "__mp_main__") or module_of(namespace) is None:
            return True
        return self._owns_place(name, namespace.get("__file__"), namespace.get("__path__"))

    def owns_module(self, name: str) -> bool:
        """Whether or not it has been imported."""
        module = sys.modules.get(name)
        if module is not None:
            return self.owns(getattr(module, "__dict__", {}))
        package = name.partition(".")[0]
        if package != name:
            return self.owns_module(package)
        spec = find_spec(name) if name and not is_standard(name) else None
        if spec is None:
            return False
        return self._owns_place(name, spec.origin, spec.submodule_search_locations)

    def _owns_place(self, name: str, file: str | None, folders: Iterable[str] | None) -> bool:
        package = name.partition(".")[0]
        if package in _DEPENDENCIES or str(file).endswith(tuple(EXTENSION_SUFFIXES)):
            return False
        if package in self._packages:
            return True
        place = file or next(iter(folders or ()), None)
        return place is not None and not _is_installed(place, package)


def _home(function: Any) -> str:
    while isinstance(function, partial):
        function = function.func
    if inspect.ismethod(function):
        function = function.__self__
    defined = function if isinstance(function, FunctionType | type) else type(function)
    return str(defined.__module__)


@cache
def _is_installed(place: str, package: str) -> bool:
    path = Path(place)
    if _LIBRARY_FOLDERS.intersection(path.parts) or path.is_relative_to(
        sysconfig.get_path("stdlib")
    ):
        return True
    # `pip install --target` leaves its records beside the packages.
    roots = [each.parent for each in (path, *path.parents) if each.stem == package]
    return any(any(root.glob("*.dist-info")) for root in roots)
