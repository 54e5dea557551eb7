"""The steps of an import, in order."""

from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.gmns.demand import settle_traffic
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.imported import Imported
from trm_stochastic.convert.gmns.links import read_streets
from trm_stochastic.convert.gmns.movements import allowed_turns, read_movements
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.resolution import choose_resolution
from trm_stochastic.convert.gmns.scenario_text import scenario_text
from trm_stochastic.convert.gmns.short_links import mend_short_links
from trm_stochastic.convert.gmns.signals import read_signals
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.scenario.part import first_fault
from trm_stochastic.scenario.scenario_file import loads


def import_gmns(folder: str | PathLike[str], **options: Any) -> Imported:
    """Make a scenario of the GMNS tables in `folder`. Nothing is written until `save` is called.

    The options are those of `trm import`: length_unit, speed_unit, decimal, demand,
    demand_period, entry_demand, plan, scale, cell_length and min_length.
    """
    chosen, notes = _checked(options), Notes()
    tables = Folder(Path(folder), chosen.decimal, notes)
    uses = Uses(tables, notes)
    streets = read_streets(tables, uses, chosen, notes)
    movements = read_movements(tables, streets, uses, notes)
    exits = allowed_turns(streets, movements, notes)
    signals = read_signals(tables, streets, exits, movements, chosen.plan, notes)
    green = {turn: s for signal in signals.values() for turn, s in signal.green_shares().items()}
    traffic = settle_traffic(tables, streets, exits, movements, green, chosen, notes)
    resolution = choose_resolution(traffic, chosen, notes)
    mend_short_links(traffic, signals, resolution, notes)
    notes.add_each("dropped", "tables that are not used", tables.unread())

    title = one_line(tables.path.resolve().name) or "GMNS network"
    toml = scenario_text(title, streets.nodes, traffic, signals, resolution)
    try:
        scenario = loads(toml)
    except InputError as error:
        raise InputError(f"{folder}: the scenario would not be valid: {error}") from None
    return Imported(scenario, list(notes), streets.listed_lane_km, toml)


def _checked(options: dict[str, Any]) -> Options:
    try:
        return Options.model_validate(options)
    except ValidationError as error:
        path, cause = first_fault(error)
        raise InputError(f"{path[0]}: {cause}") from None
