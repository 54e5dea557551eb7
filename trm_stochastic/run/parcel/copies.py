"""Build the copies of modules and functions in a worker. They stay out of `sys.modules`."""

import builtins
from collections.abc import Sequence
from importlib.util import resolve_name
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from trm_stochastic.run.parcel.ownership import Namespace


class NotSent(BaseException):
    """A module of the user's is not in the parcel. No `except ImportError` may hide that."""


class Importer:
    """Serves the `import` statements of copied code."""

    def __init__(self) -> None:
        # The user's own, with None for one that the caller has not imported yet.
        self.modules: dict[str, ModuleType | None] = {}

    def __call__(
        self,
        name: str,
        globals: Namespace | None = None,
        locals: Namespace | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        full_name = resolve_name("." * level + name, (globals or {}).get("__package__"))
        if full_name not in self.modules:
            return builtins.__import__(name, globals, locals, fromlist or (), level)
        module = self.modules[full_name]
        if module is None or not all(hasattr(module, each) for each in fromlist or ()):
            raise NotSent(f"it imports {full_name}, of which a worker has no whole copy")
        return module if fromlist else self(full_name.partition(".")[0], fromlist=["__name__"])


def new_module(name: str, package: str | None, importer: Importer) -> ModuleType:
    module = ModuleType(name)
    own_builtins = vars(builtins) | {"__import__": importer}
    vars(module).update(__package__=package, __builtins__=own_builtins)
    return module


def new_function(code: CodeType, module: ModuleType, cells: tuple[CellType, ...]) -> FunctionType:
    return FunctionType(code, vars(module), closure=cells or None)


def fill_function(function: FunctionType, state: tuple[Namespace, Namespace]) -> None:
    attributes, global_values = state
    function.__globals__.update(global_values)
    for name, value in attributes.items():
        setattr(function, name, value)


def new_cell() -> CellType:
    return CellType()


def fill_cell(cell: CellType, contents: tuple[Any]) -> None:
    (cell.cell_contents,) = contents


def same(value: Any) -> Any:
    return value
