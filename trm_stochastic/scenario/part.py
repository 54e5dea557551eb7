"""The base of every scenario type: frozen, closed to unknown keys, and with one clear error."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from trm_stochastic.common.errors import BadKey, InputError, shown, suggest

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

KeyPath = tuple[str | int, ...]

_WRONG_SHAPE = {
    "model_type": "must be a table of keys and values",
    "dict_type": "must be a table of keys and values",
    "tuple_type": "must be a list",
    "too_long": "has too many items",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text in quotes",
}


class _OneError(ModelMetaclass):
    # Wrapping the call, and not __init__, leaves pydantic's validation of nested parts alone.
    def __call__(cls, /, **keys: Any) -> Any:
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            path, cause = first_fault(error)
            name = f" {shown(keys['name'])}" if "name" in keys else ""
            raise InputError(located(cls.__name__ + name, key_path(path, keys), cause)) from None


class Part(BaseModel, metaclass=_OneError):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)
    # Keys that are consumed before validation, but that a misspelling may have meant.
    file_only_keys: ClassVar[tuple[str, ...]] = ()

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed, checked like a new one."""
        return type(self)(**{**self.given(), **changes})

    def given(self) -> dict[str, Any]:
        """The keys that were set, with their values."""
        return {key: value for key, value in self if key in self.model_fields_set}

    @classmethod
    def refuse_unknown(cls, keys: Mapping[str, Any], *path: str) -> None:
        written = [field.alias or name for name, field in cls.model_fields.items()]
        for key in keys:
            if key not in written and key not in cls.model_fields:
                meant = [name for name in (*written, *cls.file_only_keys) if name != key]
                raise BadKey(f"unknown key; {suggest(key, meant)}", *path, str(key))

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        keys = cls._prepared({key: value for key, value in keys.items() if value is not None})
        cls.refuse_unknown(keys)
        for name, field in cls.model_fields.items():
            if field.alias in keys and name in keys:
                raise BadKey(f"give {field.alias} or {name}, not both", name)
        return keys

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        return keys

    def _require_one(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            raise BadKey(f"give {' or '.join(keys)}" + (", not both" if given else ""))

    def _require_with(self, key: str, other: str) -> None:
        if getattr(self, key) is not None and getattr(self, other) is None:
            raise BadKey(f"this goes with {other} only", key)


def first_fault(error: ValidationError) -> tuple[KeyPath, str]:
    fault = error.errors()[0]
    own = fault.get("ctx", {}).get("error")
    if own is not None:
        return (*fault["loc"], *getattr(own, "path", ())), str(own)
    if fault["type"] == "missing":
        return fault["loc"], "this key is required"
    return fault["loc"], _WRONG_SHAPE.get(fault["type"], fault["msg"])


def key_path(path: Sequence[str | int], keys: Any) -> str:
    """A path as the user would write it, with items by name: road.main.length."""
    text = ""
    for step in path:
        if isinstance(step, int):
            items = keys if isinstance(keys, list | tuple) else [keys]
            keys = items[step] if step < len(items) else None
            name = keys.get("name") if isinstance(keys, Mapping) else getattr(keys, "name", None)
            text += f".{name}" if _is_plain(name) else f"[{step}]"
        else:
            keys = keys.get(step, keys.get(step + "s")) if isinstance(keys, Mapping) else None
            text += f".{step if _is_plain(step) else shown(step)}"
    return text.removeprefix(".")


def _is_plain(name: object) -> bool:
    return isinstance(name, str) and name.isprintable() and 0 < len(name.strip()) <= 60


def located(*places_and_cause: str | None) -> str:
    return ": ".join(filter(None, places_and_cause))
