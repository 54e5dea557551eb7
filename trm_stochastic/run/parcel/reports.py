"""Bring a worker's exceptions and warnings back as instances of the caller's own classes."""

import io
import pickle
import sys
import threading
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, ClassVar

import cloudpickle

# The category, the message, the file and the line.
Warned = tuple[type[Warning], str, str, int]


def packed_report(value: Any, definitions: Sequence[Any]) -> bytes:
    """A copy among the `definitions` of a parcel goes as its number."""
    file = io.BytesIO()
    _ReportPacker(file, definitions).dump(value)
    return file.getvalue()


def unpacked_report(content: bytes, definitions: Sequence[Any]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number: int) -> Any:
            return definitions[number]

    return Unpacker(io.BytesIO(content)).load()


class WorkerTraceback(Exception):
    """Shows where in a worker an exception was raised."""

    @classmethod
    def of(cls, error: BaseException) -> "WorkerTraceback":
        return cls("\n" + "".join(traceback.format_exception(error)).rstrip())


class _ReportPacker(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: Any, definitions: Sequence[Any], is_trial: bool = False) -> None:
        super().__init__(file)
        self._definitions, self._is_trial = definitions, is_trial
        self._numbers = {id(each): number for number, each in enumerate(definitions)}

    def persistent_id(self, value: Any) -> int | None:
        return self._numbers.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, BaseException):
            return super().reducer_override(value)
        # Its own constructor may want other arguments than `args`, so a built-in one serves.
        base: Any = next(kind for kind in type(value).__mro__ if kind.__module__ == "builtins")
        if self._is_trial:
            return Exception, ()
        arguments = [self._sendable(each) for each in base.__reduce__(value)[1]]
        slots = [name for kind in type(value).__mro__ for name in vars(kind).get("__slots__", ())]
        names = [name for name in (*vars(value), *slots) if hasattr(value, name)]
        attributes = {name: self._sendable(getattr(value, name)) for name in names}
        return _new_error, (type(value), base, arguments), attributes, None, None, _fill_error

    def _sendable(self, value: Any) -> Any:
        try:
            _ReportPacker(io.BytesIO(), self._definitions, is_trial=True).dump(value)
        except Exception:
            return repr(value)
        return value


def _new_error(kind: type, base: Any, arguments: list[Any]) -> Any:
    error = base.__new__(kind, *arguments)
    base.__init__(error, *arguments)
    return error


def _fill_error(error: BaseException, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        with suppress(AttributeError):
            object.__setattr__(error, name, value)


class WarningLog:
    """`catch_warnings` for several threads at once, of which each hears its own."""

    _lock = threading.Lock()
    _by_thread: ClassVar[dict[int, Counter[Warned]]] = {}
    _catching = ExitStack()

    @classmethod
    @contextmanager
    def keeping(cls, heard: Counter[Warned]) -> Iterator[None]:
        with cls._lock:
            if not cls._by_thread:
                cls._begin()
            cls._by_thread[threading.get_ident()] = heard
        try:
            yield
        finally:
            with cls._lock:
                del cls._by_thread[threading.get_ident()]
                if not cls._by_thread:
                    cls._catching.close()

    @classmethod
    def _begin(cls) -> None:
        cls._catching.enter_context(warnings.catch_warnings(action="always"))
        show_plainly = warnings.showwarning

        def show(message: Any, category: Any, filename: str, lineno: int, *more: Any) -> None:
            heard = cls._by_thread.get(threading.get_ident())
            if heard is None:
                show_plainly(message, category, filename, lineno, *more)
            else:
                heard[category, str(message), filename, lineno] += 1

        warnings.showwarning = show  # type: ignore[assignment]


class WarningRelay:
    """Issues a worker's warnings as if their lines had run here, under the caller's filters."""

    def __init__(self) -> None:
        self._globals_by_file: dict[str, dict[str, Any]] = {}

    def issue(self, heard: Counter[Warned]) -> None:
        for (category, text, file, line), times in heard.items():
            namespace = self._globals_of(file)
            registry = namespace.setdefault("__warningregistry__", {})
            for _ in range(times):
                message = _new_error(category, Warning, [text])
                warnings.warn_explicit(
                    message, category, file, line, namespace["__name__"], registry
                )

    def _globals_of(self, file: str) -> dict[str, Any]:
        if file not in self._globals_by_file:
            every = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
            found = (each for each in every if each.get("__file__") == file)
            self._globals_by_file[file] = next(found, {"__name__": "__main__"})
        return self._globals_by_file[file]
