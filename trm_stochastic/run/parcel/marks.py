"""What copied code takes from its surroundings, noted so that a worker can see any difference."""

import hashlib
import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from trm_stochastic.run.parcel.bytecode import references
from trm_stochastic.run.parcel.ownership import Ownership, is_standard, module_of
from trm_stochastic.run.parcel.packer import CannotBeSent, Packer

# Every replica with a controller runs through these, whether or not the controller names them.
_ALWAYS_RUN = (
    "simpy",
    "trm_stochastic.run.bridge",
    "trm_stochastic.run.controllers",
    "trm_stochastic.run.simulation",
)
_DIFFER_BY_NATURE = {("sys", "path"), ("sys", "modules")}
_READS_VARIABLES = {"environ", "getenv", "expandvars"}
_ANY_TEXT = "text"
_CALLS_FOLLOWED = 3
_LEVELS_MARKED = 4
_LONGEST_NAME = 255
_MOST_PATHS = 2000
_BYTES_OF_A_FILE = 2**20
_LIBRARIES = Ownership()


@dataclass(frozen=True)
class Marks:
    """Digests only, so that no secret travels with them."""

    libraries: dict[tuple[str, str], str]  # by module and name
    variables: dict[str, str]  # of the environment, by a name or by its beginning
    files: dict[str, str]  # by relative path
    folder: str
    text_hash: int | None  # if the code depends on how this process hashes strings

    def difference(self) -> str | None:
        """The first thing that this process has otherwise."""
        for (module, name), mark in self.libraries.items():
            if _digest(_outline(getattr(import_module(module), name, None))) != mark:
                return f"{module}.{name} is not the same in a worker"
        for name, mark in self.variables.items():
            if _variable_mark(name) != mark:
                return f"the environment variable {name} is not the same in a worker"
        if self.text_hash not in (None, hash(_ANY_TEXT)):
            return "it uses hash() or the order of a set, which are not the same in a worker"
        if self.files and os.path.realpath(os.curdir) != self.folder:
            for path, mark in self.files.items():
                if _file_mark(path) != mark:
                    return f"the file {path} is not the same in a worker's folder"
        return None


def marks_of(packer: Packer) -> Marks:
    """For the code that has just been packed."""
    libraries = _LibraryMarks()
    for module in packer.library_modules:
        libraries.add_attributes(module, frozenset(packer.names), _CALLS_FOLLOWED)
    for module, name in packer.library_names:
        libraries.add(module, name, frozenset(), _CALLS_FOLLOWED)
    texts = sorted(text for text in packer.texts() if 0 < len(text) <= _LONGEST_NAME)
    variables = {}
    if _READS_VARIABLES & packer.names:
        variables = {text: _variable_mark(text) for text in texts if text.isidentifier()}
    files = {path: _file_mark(path) for path in _named_files(texts[:_MOST_PATHS])}
    text_hash = hash(_ANY_TEXT) if packer.depends_on_hashes else None
    folder = os.path.realpath(os.curdir)
    return Marks(dict(sorted(libraries.marks.items())), variables, files, folder, text_hash)


def require_unpatched() -> None:
    """Refuse if the user has replaced a function through which every replica runs."""
    for name, module in list(sys.modules.items()):
        if not name.startswith(_ALWAYS_RUN) or module is None:
            continue
        for key, value in list(vars(module).items()):
            inner = []
            if isinstance(value, type):
                inner = list(vars(value).values())
            elif type(value) is dict and not key.startswith("__"):
                inner = list(value.values())
            if any(map(_is_patch, [value, *inner])):
                raise CannotBeSent(f"{name}.{key} is patched in this process")


def _is_patch(value: Any) -> bool:
    if isinstance(value, property):
        value = value.fget
    if not isinstance(value, FunctionType):
        return type(value).__module__ == "unittest.mock"
    namespace = value.__globals__
    if is_standard(namespace.get("__name__", "")):
        return False
    # A named tuple's constructor belongs to no module.
    return value.__name__ != "__new__" and _LIBRARIES.owns(namespace)


class _LibraryMarks:
    """The attributes that the code names, and what the functions among them read in turn."""

    def __init__(self) -> None:
        self.marks: dict[tuple[str, str], str] = {}
        self._seen: set[tuple[Any, ...]] = set()

    def add_attributes(self, module: str, names: frozenset[str], calls: int) -> None:
        for name in names & vars(sys.modules[module]).keys():
            self.add(module, name, names, calls)

    def add(self, module: str, name: str, names: frozenset[str], calls: int) -> None:
        namespace = vars(sys.modules[module])
        visit = module, name, names, calls
        if visit in self._seen or name not in namespace or name.startswith("__"):
            return
        self._seen.add(visit)
        value = namespace[name]
        if isinstance(value, ModuleType):
            if _LIBRARIES.owns(vars(value)):
                return
            self.add_attributes(value.__name__, names, calls)
        elif (module, name) not in _DIFFER_BY_NATURE and _is_setting(name, value):
            self.marks[module, name] = _digest(_outline(value))
        if calls and not is_standard(module):
            members = vars(value).values() if isinstance(value, type) else [value]
            for member in list(members):
                self._follow(member, calls - 1)

    def _follow(self, function: Any, calls: int) -> None:
        module = module_of(function.__globals__) if isinstance(function, FunctionType) else None
        if module is None or is_standard(module.__name__):
            return
        used = references(function.__code__)
        for name in used.global_names:
            self.add(module.__name__, name, used.names, calls)


def _is_setting(name: str, value: Any) -> bool:
    # A library's other private values are caches and flags, which differ without harm.
    return not name.startswith("_") or type(value) in (int, float) or callable(value)


def _outline(value: Any, levels: int = _LEVELS_MARKED) -> Any:
    """Plain data that tell the value from another one, and are equal in every process."""
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.tobytes()).hexdigest()
    if not levels:
        return None
    if isinstance(value, list | tuple):
        return [_outline(item, levels - 1) for item in value]
    if isinstance(value, set | frozenset | dict):
        items = value.items() if isinstance(value, dict) else value
        return sorted(repr(_outline(item, levels - 1)) for item in items)
    if _is_patch(value):
        return "patched"
    kind = value if isinstance(value, type) else type(value)
    attributes: Mapping[str, Any] = getattr(value, "__dict__", {})
    if isinstance(value, ModuleType):
        return "module"
    if is_standard(str(kind.__module__)):
        patched = sorted(name for name, each in attributes.items() if _is_patch(each))
        return [getattr(value, "__name__", None) if callable(value) else None, patched]
    public = sorted(name for name in attributes if not name.startswith("_"))
    return [kind.__name__, *(_outline(attributes[name], levels - 1) for name in public)]


def _variable_mark(name: str) -> str:
    if name.endswith("_") and name.strip("_"):
        return _digest(sorted(item for item in os.environ.items() if item[0].startswith(name)))
    return _digest(os.environ.get(name))


def _named_files(texts: list[str]) -> list[str]:
    """The relative paths of files that one text gives, or a folder's and another together."""
    paths = [Path(text) for text in texts if text.isprintable() and not Path(text).is_absolute()]
    # Unlike those of `Path`, these tests never raise.
    folders = [Path(), *filter(os.path.isdir, paths)]
    return sorted(filter(os.path.isfile, {str(each / path) for each in folders for path in paths}))


def _file_mark(path: str) -> str:
    try:
        with Path(path).open("rb") as file:
            return _digest((Path(path).stat().st_size, file.read(_BYTES_OF_A_FILE)))
    except OSError:
        return _digest(None)


def _digest(plain: Any) -> str:
    return hashlib.blake2b(repr(plain).encode(errors="replace"), digest_size=8).hexdigest()
