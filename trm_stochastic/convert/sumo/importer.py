"""The public function that imports a scenario of SUMO."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from trm_stochastic.common.arguments import checked_whole
from trm_stochastic.common.errors import InputError, prefixed, shown
from trm_stochastic.common.inputs import guarding_inputs
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.options import checked_options
from trm_stochastic.convert.streets.imported import SEAL, Imported, Origin
from trm_stochastic.convert.sumo.conversion import converted
from trm_stochastic.convert.sumo.network_file import require_sumolib
from trm_stochastic.convert.sumo.options import Options
from trm_stochastic.scenario.scenario_file import loads

_ORIGIN = Origin("SUMO", "the network file")


@guarding_inputs
def import_sumo(
    source: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    routes: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
    additional: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
    begin: float | str | None = None,
    end: float | str | None = None,
    plan: str | int | None = None,
    routing: str = "quickest",
    seed: int = 0,
    entry_demand: float | str | None = None,
    cell_length: float | str | None = None,
) -> Imported:
    """Make a scenario of whole vehicles from a SUMO network, its signals and its demand.

    Roads are named by their edges, and junctions keep their ids. Time 0 is SUMO's `begin`, and no
    vehicle sets out after its `end`, so a longer `duration` lets the last trips finish. What was
    assumed and left out is listed in the result. It needs the extra `sumo`, but not SUMO itself.

    Args:
        source: A `.sumocfg`, or a `.net.xml`. Any file may be gzipped.
        out: A TOML file for the scenario. Without it, nothing is written.
        force: Replace `out` even if it is not an unedited import.
        routes: One or more route files, in place of those of the configuration.
        additional: One or more additional files, which are read after those of the configuration.
        begin: The start of the run in SUMO's time, as seconds, as "7 h" or as "07:00". The default
            is that of the configuration, or else the full hour before the first vehicle.
        end: The end of the run, likewise. The default is that of the configuration, or else half
            an hour after the last departure.
        plan: The `programID` to run at each signal that has it, or "off". The default is the
            program that SUMO would start with.
        routing: How trips without a route find one: "quickest" on the empty network, or "spread"
            by the travel times that repeated runs measure.
        seed: It settles the draws from distributions of types and routes, and the runs of "spread".
        entry_demand: The flow into each lane of an entry, for a network without vehicles. The
            default is a share of the capacity.
        cell_length: The length of a cell. The default suits the speed of each road.

    Returns:
        The `scenario`, with the `notes` on how it was made, a `summary()` and `save(path)`.

    Raises:
        InputError: A file or an option cannot be used, `out` may not be replaced, or `sumolib` is
            not installed.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("street.net.xml").write_text('''<net version="1.20">
        ...   <edge id="high" from="a" to="b">
        ...     <lane id="high_0" index="0" speed="13.89" length="400" shape="0,0 400,0"/>
        ...   </edge>
        ...   <junction id="a" type="dead_end" x="0" y="0" incLanes="" intLanes=""/>
        ...   <junction id="b" type="dead_end" x="400" y="0" incLanes="high_0" intLanes=""/>
        ... </net>''')
        >>> _ = Path("street.rou.xml").write_text(
        ...     '<routes><flow id="f" from="high" to="high" end="60" period="20"/></routes>'
        ... )
        >>> street = trm.import_sumo("street.net.xml", routes="street.rou.xml").scenario
        >>> street.roads[0].length, street.flows[0].times.seconds
        (400.0, (0.0, 20.0, 40.0))
    """
    require_sumolib()
    if out is not None:
        SEAL.require_replaceable(Path(out), force)
    checked_whole("seed", seed, least=0)
    chosen = checked_options(Options, locals())
    listed = _paths("routes", routes), _paths("additional", additional)
    notes = Notes()
    toml, listed_lane_km = converted(Path(source), *listed, chosen, notes)
    with prefixed(f"{source}: the scenario would not be valid"):
        scenario = loads(toml)
    imported = Imported(scenario, list(notes), listed_lane_km, toml, _ORIGIN)
    if out is not None:
        imported.save(out, force=force)
    return imported


def _paths(argument: str, given: object) -> list[Path]:
    """As for SUMO, one text may list several files with commas between them."""
    if given is None:
        return []
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    paths = []
    for each in given if isinstance(given, Iterable) and is_list else [given]:
        if not isinstance(each, str | PathLike):
            raise InputError(f"{argument}: {shown(each)} is not the name of a file")
        is_one = not isinstance(each, str) or Path(each).exists()
        paths += [Path(each)] if is_one else [Path(name.strip()) for name in str(each).split(",")]
    return paths
