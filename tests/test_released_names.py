"""Every name, argument and flag of the last release is still there."""

import importlib
import inspect
import tomllib
from pathlib import Path

import pytest
import typer

import trm_stochastic as trm
from trm_stochastic.cli import app

from tools.reference.lookup import look_up

RELEASED = tomllib.loads(Path(__file__).with_name("released_names.toml").read_text())


def parameters_of(path):
    owner, _, method = path.partition(":")
    function = getattr(look_up(owner), method) if method else look_up(owner)
    parameters = dict(inspect.signature(function).parameters)
    parameters.pop("self", None)
    return parameters


def test_parameters_keep_their_names_places_and_defaults():
    for path, released in RELEASED["parameters"].items():
        parameters = parameters_of(path)
        words = released.split(", ")
        defaults = dict(word.partition("=")[::2] for word in words if word != "*")
        assert defaults.keys() <= parameters.keys(), path
        for name, default in defaults.items():
            assert default in ("", repr(parameters[name].default)), (path, name)

        by_place = list(defaults)[: words.index("*") if "*" in words else None]
        positional = [name for name, each in parameters.items() if each.kind != each.KEYWORD_ONLY]
        assert positional[: len(by_place)] == by_place, path
        for name in parameters.keys() - defaults.keys():
            is_optional = parameters[name].default is not inspect.Parameter.empty
            assert is_optional or parameters[name].kind == inspect.Parameter.VAR_POSITIONAL, path


def test_classes_keep_their_members():
    lost = {}
    for path, released in RELEASED["members"].items():
        cls = look_up(path)
        members = set(dir(cls))
        for base in cls.__mro__:
            members.update(inspect.get_annotations(base))
        if cls is trm.Controller:
            members.update(cls.accepted_fields())
        lost[path] = set(released.split()) - members
    assert not {path: names for path, names in lost.items() if names}


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_command_keeps_its_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    flags = {flag for each in parameters for flag in each.opts + each.secondary_opts}
    assert set(RELEASED["flags"][command].split()) <= flags


def test_exports_can_be_imported_from_the_modules_that_held_them():
    for module, names in RELEASED["modules"].items():
        for name in names.split():
            found = getattr(importlib.import_module(f"trm_stochastic.{module}"), name)
            assert found is getattr(trm, name)
