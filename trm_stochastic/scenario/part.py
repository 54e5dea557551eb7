"""The base of every scenario type: frozen, closed to unknown keys, and with one clear error."""

import inspect
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from trm_stochastic.common.errors import BadKey, InputError, shown, suggest
from trm_stochastic.scenario.key_help import field_docstrings, keys_section

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)

KeyPath = tuple[str | int, ...]
P = TypeVar("P", bound="Part")

_WRONG_SHAPE = {
    "model_type": "must be a table of keys and values",
    "dict_type": "must be a table of keys and values",
    "tuple_type": "must be a list",
    "too_long": "has too many items",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "string_type": "must be text in quotes",
}


class _PartType(ModelMetaclass):
    """Makes the call of a part's class raise one InputError, and show its keys in `help`."""

    # Wrapping the call, and not __init__, leaves pydantic's validation of nested parts alone.
    def __call__(cls: type[P], /, **keys: Any) -> P:  # type: ignore[misc]
        try:
            return cls.model_validate(keys)
        except ValidationError as error:
            path, cause = first_fault(error)
            name = f" {shown(keys['name'])}" if "name" in keys else ""
            raise InputError(located(cls.__name__ + name, key_path(path, keys), cause)) from None

    @property
    def __signature__(cls: Any) -> inspect.Signature:
        defaults = dict.fromkeys(cls.accepted_fields())
        for name, field in cls.model_fields.items():
            defaults[name] = inspect.Parameter.empty if field.is_required() else field.default
        keyword = inspect.Parameter.KEYWORD_ONLY
        return inspect.Signature(
            [inspect.Parameter(name, keyword, default=value) for name, value in defaults.items()]
        )

    @__signature__.setter
    def __signature__(cls, signature: object) -> None:
        """Ignore pydantic's own, which comes only with the first use and shows the validators."""


class Part(BaseModel, metaclass=_PartType):
    """A table of a scenario. The docstring below each field is the description of that key."""

    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True, defer_build=True)
    # Keys that are consumed before validation, with their descriptions.
    file_only_keys: ClassVar[dict[str, str]] = {}

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some keys changed, and check it like a new one.

        Args:
            **changes: Any keys of the constructor. `None` takes a key away.

        Returns:
            The copy. The original is frozen, and stays as it is.

        Examples:
            >>> trm.load("ring").roads[0].replace(length="2 km").length
            2000.0
        """
        return type(self)(**{**self.given(), **changes})

    def given(self) -> dict[str, Any]:
        """Return the keys that were set, with their values in SI units.

        Examples:
            >>> trm.Detector(name="count", road="main", at="1 km").given()
            {'name': 'count', 'road': 'main', 'at': 1000.0}
        """
        given = self.model_fields_set
        return {key: value for key, value in vars(self).items() if key in given}

    @classmethod
    def accepted_fields(cls) -> dict[str, FieldInfo]:
        """The fields whose keys the constructor takes."""
        return cls.model_fields

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        docstrings = field_docstrings(cls)
        for name, field in cls.model_fields.items():
            field.description = docstrings.get(name, field.description)
        keys = keys_section("Keys (a bare number has the unit in brackets):", cls.model_fields)
        cls.__doc__ = inspect.cleandoc(cls.__doc__ or "") + keys

    @classmethod
    def refuse_unknown(cls, keys: Mapping[str, Any], *path: str) -> None:
        fields = cls.accepted_fields()
        written = [field.alias or name for name, field in fields.items()]
        for key in keys:
            if key not in written and key not in fields:
                meant = [name for name in (*written, *cls.file_only_keys) if name != key]
                raise BadKey(f"unknown key; {suggest(key, meant)}", *path, str(key))

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        keys = cls._prepared(without_none(keys))
        cls.refuse_unknown(keys)
        for name, field in cls.model_fields.items():
            if field.alias in keys and name in keys:
                raise BadKey(f"give {field.alias} or {name}, not both", name)
        return keys

    @classmethod
    def _prepared(cls, keys: dict[str, Any]) -> dict[str, Any]:
        """The keys with any shorthand written out, before their values are read."""
        return keys

    def _require_one(self, *keys: str) -> None:
        require_one(self.model_fields_set, *keys)

    def _require_with(self, key: str, other: str) -> None:
        if key in self.model_fields_set and other not in self.model_fields_set:
            raise BadKey(f"this goes with {other} only", key)


def without_none(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}


def require_one(given: Collection[str], *keys: str) -> None:
    count = sum(key in given for key in keys)
    if count != 1:
        raise BadKey(f"give {' or '.join(keys)}" + (", not both" if count else ""))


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
