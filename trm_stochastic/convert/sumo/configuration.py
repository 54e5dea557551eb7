"""Which files make the scenario, and the settings of a .sumocfg that bear on it."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.sumo.xml_file import Element, XmlFiles

_SYNONYMS = {
    **dict.fromkeys(("n", "net"), "net-file"),
    **dict.fromkeys(("r", "routes"), "route-files"),
    **dict.fromkeys(("a", "additional"), "additional-files"),
    "b": "begin",
    "e": "end",
}
# Settings that change the traffic in SUMO, by the start of their names.
_NOT_FOLLOWED = (
    *("load-state", "weight-files", "max-depart-delay", "max-num-vehicles", "time-to-teleport"),
    *("random-depart-offset", "device.rerouting", "lateral-resolution", "mesosim"),
    *("no-internal-links", "ignore-junction-blocker", "carfollow.model", "default.", "weights."),
)
_TRUE = ("true", "1", "yes", "on", "x", "t")
_VARIABLE = re.compile(r"\$\{(\w+)\}")


@dataclass
class Configuration:
    network: Path
    routes: list[Path] = field(default_factory=list)
    additional: list[Path] = field(default_factory=list)
    begin: float | None = None
    end: float | None = None
    scale: float = 1.0
    step: float = 1.0
    ignores_route_errors: bool = False
    has_signals_off: bool = False


def read_configuration(source: Path, files: XmlFiles, notes: Notes) -> Configuration:
    """`source` is a configuration or a network."""
    root = files.root_tag(source)
    if root == "net":
        return Configuration(source)
    if root == "osm":
        command = f"netconvert --osm-files {source.name} -o map.net.xml"
        raise InputError(f"{source}: this is OpenStreetMap; make a network of it first: {command}")
    if root in ("routes", "additional"):
        raise InputError(f"{source}: this holds no network; give that, and this with --{root}")
    settings = {
        _SYNONYMS.get(setting.tag, setting.tag): setting
        for section in files.elements(source)
        for setting in _settings_in(section)
    }
    networks = _paths(settings.get("net-file"))
    if len(networks) != 1:
        cause = "it names several networks" if networks else "it has no net-file"
        raise InputError(f"{source}: {cause}; give a .sumocfg with one network, or a .net.xml")
    found = Configuration(
        networks[0], _paths(settings.get("route-files")), _paths(settings.get("additional-files"))
    )
    if "begin" in settings:
        found.begin = settings["begin"].seconds("value")
    if "end" in settings and settings["end"].seconds("value") >= 0:
        found.end = settings["end"].seconds("value")
    if "scale" in settings:
        found.scale = settings["scale"].number("value")
    if "step-length" in settings:
        found.step = settings["step-length"].number("value", positive=True)
    switched_on = {name for name, each in settings.items() if each.get("value").lower() in _TRUE}
    found.ignores_route_errors = "ignore-route-errors" in switched_on
    found.has_signals_off = "tls.all-off" in switched_on
    unused = (name for name in settings if name.startswith(_NOT_FOLLOWED))
    notes.add_each("dropped", "settings of the configuration", unused, in_full=True)
    return found


def _settings_in(element: Element) -> Iterator[Element]:
    if "v" in element:
        element.attributes.setdefault("value", element.get("v"))
    if element.get("value").strip():
        yield element
    for child in element.children:
        yield from _settings_in(child)


def _paths(setting: Element | None) -> list[Path]:
    if setting is None:
        return []
    listed = _VARIABLE.sub(lambda found: os.environ.get(found[1], found[0]), setting.get("value"))
    return [_path(name.strip(), setting) for name in listed.split(",") if name.strip()]


def _path(name: str, setting: Element) -> Path:
    # SUMO saves a space as %20, and on Windows a folder with a backslash.
    for spelling in (name, unquote(name).replace("\\", "/")):
        path = setting.path.parent / spelling
        if path.is_file():
            return path
    raise setting.fault(f"there is no file {setting.path.parent / name}")
