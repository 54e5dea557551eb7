"""Pickle the user's own code by value, with all that it can reach."""

import copyreg
import importlib
import io
import marshal
import os
import pickle
import pkgutil
import random
import runpy
import sys
import threading
from functools import _lru_cache_wrapper, cached_property
from importlib.util import resolve_name
from pathlib import PurePath
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from trm_stochastic.run.parcel import copies
from trm_stochastic.run.parcel.bytecode import References, is_set_of_texts, references
from trm_stochastic.run.parcel.ownership import Namespace, Ownership, module_of

_FUNCTION_ATTRIBUTES = (
    *("__name__", "__qualname__", "__module__", "__doc__", "__annotations__"),
    *("__defaults__", "__kwdefaults__", "__dict__"),
)
# Code that uses these may read any of its globals, or any attribute of a module.
_READS_ANY_GLOBAL = {"globals", "eval", "exec"}
_READS_ANY_ATTRIBUTE = {"getattr", "hasattr", "vars", "dir", "__dict__", "attrgetter", "getmembers"}
_IMPORTS_ANY_MODULE = {"import_module", "__import__"}
_BOOKKEEPING = {"__builtins__", "__cached__", "__loader__", "__spec__", "__warningregistry__"}
_GLOBAL_GENERATOR = vars(random)["_inst"]
# cloudpickle has one list of the modules that go by value, for all threads.
_REGISTERING = threading.Lock()


class CannotBeSent(pickle.PicklingError):
    """A copy of this code might not do what the original does."""


class _Globals:
    """Stands for the copy of a module, which all its functions share."""

    def __init__(self, namespace: Namespace) -> None:
        self.namespace = namespace
        self.sent: set[str] = set()


class Unpacked(NamedTuple):
    value: Any
    modules: dict[str, ModuleType | None]  # that its functions import
    definitions: list[Any]  # the copies of `Packer.definitions`


def unpack(content: bytes) -> Unpacked:
    unpickler = pickle.Unpickler(io.BytesIO(content))
    importer, value = unpickler.load()
    for attributes in iter(unpickler.load, None):
        for module, name, attribute in attributes:
            vars(module)[name] = attribute
    importer.modules, definitions = unpickler.load()
    return Unpacked(value, importer.modules, definitions)


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Serves for one `pack`, and then tells what the code has reached."""

    def __init__(self, file: Any, ownership: Ownership) -> None:
        super().__init__(file, protocol=5)
        self.ownership = ownership
        self.definitions: list[Any] = []  # the functions and classes that go by value
        self.library_modules: set[str] = set()
        self.library_names: set[tuple[str, str]] = set()  # each with its module
        self.names: set[str] = set()
        self.draws_globally = False  # from the generator behind the module `random`
        self.depends_on_hashes = False  # of strings, which each process salts
        self._texts: set[str] = set()
        self._importer = copies.Importer()
        self._globals: dict[int, _Globals] = {}
        self._modules: list[_Globals] = []  # of those that the code holds as objects
        self._imported: dict[str, ModuleType | None] = {}

    def pack(self, value: Any) -> None:
        self.dump((self._importer, value))
        # An attribute of a module may be a function, which then names more attributes.
        for attributes in iter(self._unsent_attributes, []):
            self.dump(attributes)
        self.dump(None)
        self.dump((self._imported, list(self.definitions)))

    def texts(self) -> set[str]:
        """The strings in the code and in its values."""
        values = [value for _, value in self.memo.copy().values()]
        paths = {str(value) for value in values if isinstance(value, PurePath)}
        return self._texts | paths | {value for value in values if isinstance(value, str)}

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType:
            return self._reduce_function(value)
        if issubclass(kind, type):
            return self._reduce_class(value)
        if issubclass(kind, ModuleType):
            return self._reduce_module(value)
        if kind is _Globals:
            name, package = (value.namespace.get(key) for key in ("__name__", "__package__"))
            return copies.new_module, (str(name), package, self._importer)
        if kind is CodeType:
            # Later versions of the format depend on how many references an object has.
            return marshal.loads, (marshal.dumps(value, 2),)
        if kind is CellType:
            return _reduce_cell(value)
        if kind is cached_property:  # which may hold a lock
            return cached_property, (value.func,), {"attrname": value.attrname}
        if kind is copies.Importer:
            return copies.Importer, ()
        if value is os.environ:
            self.names.add("environ")
            return getattr, (os, "environ")
        if value is _GLOBAL_GENERATOR:
            self.draws_globally = True
        if callable(value):
            self._require_faithful_wrapper(value)
        return NotImplemented

    def _reduce_function(self, function: FunctionType) -> Any:
        if function in (importlib.import_module, importlib.reload, runpy.run_path):
            raise CannotBeSent(f"it uses {function.__name__}, so its modules are not known")
        namespace = function.__globals__
        is_own = self.ownership.owns(namespace)
        if not is_own and self._goes_by_name(function):
            self.names.add(function.__name__)
            return NotImplemented
        self.definitions.append(function)
        home = self._globals_of(namespace) if is_own else module_of(namespace)
        global_values = self._follow(function) if is_own else {}
        attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
        arguments = function.__code__, home, function.__closure__ or ()
        state = attributes, global_values
        return copies.new_function, arguments, state, None, None, copies.fill_function

    def _follow(self, function: FunctionType) -> Namespace:
        """Note what the function refers to. Returns the globals that it needs."""
        namespace, used = function.__globals__, references(function.__code__)
        if _IMPORTS_ANY_MODULE & used.names or {"sys", "modules"} <= used.names:
            raise CannotBeSent(f"{function.__qualname__} looks up modules by a computed name")
        self.names |= used.names
        self._texts |= used.texts
        self.library_names |= {("builtins", name) for name in used.global_names - namespace.keys()}
        # A dataclass has a `__hash__`, which only dictionaries call.
        self.depends_on_hashes |= function.__name__ != "__hash__" and _needs_hashes(used, namespace)
        self._follow_imports(used, namespace)
        self.draws_globally |= _draws_globally(used, namespace)
        names = used.global_names & namespace.keys()
        if _READS_ANY_GLOBAL & used.global_names:
            names = frozenset(namespace.keys() - _BOOKKEEPING)
        return {name: namespace[name] for name in sorted(names)}

    def _follow_imports(self, used: References, namespace: Namespace) -> None:
        for written in sorted(used.imports):
            try:
                full_name = resolve_name(written, namespace.get("__package__"))
            except ImportError:  # the statement fails alike wherever it runs
                continue
            for name in (full_name.partition(".")[0], full_name):
                if self.ownership.owns_module(name):
                    self._imported[name] = sys.modules.get(name)
                    if self._imported[name] is not None:
                        self._reduce_module(sys.modules[name])
                elif sys.modules.get(name) is not None:
                    self.library_modules.add(name)

    def _reduce_module(self, module: ModuleType) -> Any:
        if not self.ownership.owns(vars(module)):
            self.library_modules.add(module.__name__)
            return pkgutil.resolve_name, (f"{module.__name__}:",)
        if type(module) is not ModuleType:
            raise CannotBeSent(f"the module {module.__name__} has a class of its own")
        own = self._globals_of(vars(module))
        if own not in self._modules:
            self._modules.append(own)
        return copies.same, (own,)

    def _unsent_attributes(self) -> list[tuple[_Globals, str, Any]]:
        attributes = []
        for module in self._modules:
            names = module.namespace.keys() - _BOOKKEEPING - module.sent
            if not (_READS_ANY_ATTRIBUTE | _READS_ANY_GLOBAL) & self.names:
                names &= self.names | self._texts | {"__getattr__"}
            module.sent |= names
            attributes += [(module, name, module.namespace[name]) for name in sorted(names)]
        return attributes

    def _reduce_class(self, kind: type) -> Any:
        if self._goes_by_name(kind):
            return NotImplemented
        with _REGISTERING:
            reduction = self._class_by_value(kind)
        if reduction is NotImplemented or len(reduction) == 2:  # a type of the interpreter
            return reduction
        hooks = [vars(base).get("__init_subclass__") for base in kind.__mro__[1:]]
        makers = [type(kind), *(hook.__func__ for hook in hooks if isinstance(hook, classmethod))]
        if any(self.ownership.owns_module(maker.__module__) for maker in makers):
            raise CannotBeSent(f"making the class {kind.__name__} again would run your code again")
        self.definitions.append(kind)
        make, (*arguments, _tracking_id, extra), (attributes, slots), *rest = reduction
        attributes.pop("__slotnames__", None)  # which pickling itself leaves behind
        attributes["__qualname__"] = kind.__qualname__
        # With its tracking id, a class would overwrite the one that was last sent or the original.
        return make, (*arguments, None, extra), (attributes, slots), *rest

    def _class_by_value(self, kind: type) -> Any:
        module = sys.modules.get(kind.__module__)
        is_registered = kind.__module__ in cloudpickle.list_registry_pickle_by_value()
        if module is None or is_registered or not self.ownership.owns_module(kind.__module__):
            return super().reducer_override(kind)
        cloudpickle.register_pickle_by_value(module)
        try:
            return super().reducer_override(kind)
        finally:
            cloudpickle.unregister_pickle_by_value(module)

    def _goes_by_name(self, definition: Any) -> bool:
        home, name = str(definition.__module__), definition.__qualname__
        if home not in sys.modules or self.ownership.owns_module(home):
            return False
        path = name.split(".")
        found: Any = sys.modules[home]
        for key in path:
            found = getattr(found, key, None)
        if found is definition and home.partition(".")[0] != "trm_stochastic":
            self.library_names.add((home, path[0]))
        return found is definition

    def _require_faithful_wrapper(self, wrapper: Any) -> None:
        """Some callables go by name, or remember values that a copy would read anew."""
        compiled = getattr(wrapper, "py_func", None)
        if isinstance(compiled, FunctionType) and self.ownership.owns(compiled.__globals__):
            read = self._follow(compiled).values()
            if compiled.__closure__ or not all(map(self._is_fixed, read)):
                raise CannotBeSent(f"Numba has fixed the variables that {compiled.__name__} reads")
        home = getattr(wrapper, "__module__", None)
        if not isinstance(home, str) or not self.ownership.owns_module(home):
            return
        if isinstance(wrapper, _lru_cache_wrapper):
            raise CannotBeSent(f"{wrapper.__qualname__} has a cache")
        if type(wrapper) not in copyreg.dispatch_table and _is_reduced_to_name(wrapper):
            raise CannotBeSent(f"{wrapper!r} can be sent only by its name")

    def _is_fixed(self, value: Any) -> bool:
        if isinstance(value, ModuleType):
            return not self.ownership.owns(vars(value))
        return callable(value)

    def _globals_of(self, namespace: Namespace) -> _Globals:
        return self._globals.setdefault(id(namespace), _Globals(namespace))


def _draws_globally(used: References, namespace: Namespace) -> bool:
    visible = {"random": random} if "random" in used.imports else {}
    for variable, attribute in used.attributes:
        if visible.get(variable, namespace.get(variable)) is random:
            function = getattr(random, attribute, None)
            if getattr(function, "__self__", None) is _GLOBAL_GENERATOR:
                return True
    return False


def _needs_hashes(used: References, namespace: Namespace) -> bool:
    if used.walks_set_of_texts or "hash" in used.global_names:
        return True
    return any(is_set_of_texts(namespace.get(name)) for name in used.walked_globals)


def _reduce_cell(cell: CellType) -> Any:
    # Filled after it is made, a cell can hold its own function, and two closures can share it.
    try:
        return copies.new_cell, (), (cell.cell_contents,), None, None, copies.fill_cell
    except ValueError:  # it is empty
        return copies.new_cell, ()


def _is_reduced_to_name(value: Any) -> bool:
    try:
        return isinstance(value.__reduce_ex__(5), str)
    except TypeError:  # cloudpickle may still know a way
        return False
