"""Scenario files that ship with the package."""

import tomllib
from importlib.resources import files

from trm_stochastic.common.errors import InputError, shown, suggest


def names() -> list[str]:
    found = (file.name for file in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


def text(name: str) -> str:
    if name not in names():
        raise InputError(f"no example is named {shown(name)}; {suggest(name, names())}")
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def title(name: str) -> str:
    return str(tomllib.loads(text(name))["title"])
