"""The steps of an import, in order."""

from collections.abc import Sequence
from pathlib import Path

from trm_stochastic.common.errors import InputError
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.streets.demand import default_traffic, note_overloads
from trm_stochastic.convert.streets.loads import Capacities
from trm_stochastic.convert.streets.resolution import Resolution
from trm_stochastic.convert.sumo.cells import cut_into_cells
from trm_stochastic.convert.sumo.configuration import Configuration, read_configuration
from trm_stochastic.convert.sumo.fleet import Fleet
from trm_stochastic.convert.sumo.gaps import settle_gaps
from trm_stochastic.convert.sumo.journeys import journeys_of, mean_traffic, turn_flows
from trm_stochastic.convert.sumo.lanes import settle_lanes
from trm_stochastic.convert.sumo.network_file import read_network
from trm_stochastic.convert.sumo.options import Options
from trm_stochastic.convert.sumo.period import motor_vehicles, period_of, within
from trm_stochastic.convert.sumo.programs import running_programs
from trm_stochastic.convert.sumo.roads import listed_lane_km, roads_of
from trm_stochastic.convert.sumo.route_files import RouteFiles
from trm_stochastic.convert.sumo.routing import free_seconds
from trm_stochastic.convert.sumo.scenario_text import Town
from trm_stochastic.convert.sumo.short_edges import lengthen_short_edges
from trm_stochastic.convert.sumo.signals import Signals
from trm_stochastic.convert.sumo.turns import turn_rules
from trm_stochastic.convert.sumo.xml_file import XmlFiles


def converted(
    source: Path, routes: Sequence[Path], additional: Sequence[Path], options: Options, notes: Notes
) -> tuple[str, float]:
    """The text of the scenario, and the lane-km of the network file."""
    files = XmlFiles()
    configuration = read_configuration(source, files, notes)
    _overrule(configuration, source, routes, additional, options)
    network = read_network(configuration.network, files)
    contents = RouteFiles(configuration, network, options.seed, notes)
    contents.read(files)
    parties = motor_vehicles(contents.parties, notes)
    period = period_of(configuration.begin, configuration.end, parties, notes)
    parties = within(period, parties, notes)

    fleet = Fleet(parties, configuration.step)
    notes.add("assumed", fleet.description)
    roads = roads_of(network, fleet, notes)
    rules = turn_rules(roads, fleet.usual, notes)
    plan = options.plan or ("off" if configuration.has_signals_off else None)
    programs = running_programs(network.programs + contents.of_signals, *period, plan, notes)
    signals = Signals(programs, roads, rules, fleet.usual, notes)
    seconds = free_seconds(roads, signals.closed)
    journeys = journeys_of(parties, roads, seconds, configuration.ignores_route_errors, notes)
    lengthen_short_edges(roads, rules, fleet.usual.spacing, notes)
    flows = turn_flows(journeys, period.duration)
    settle_lanes(roads, rules, fleet.usual.spacing, flows, notes)
    cut_into_cells(roads, rules)
    settle_gaps(roads, rules, fleet.usual, flows)
    title = one_line(source.name.partition(".")[0]) or "SUMO network"
    resolution = Resolution(options.cell_length, scale=1.0, min_length=None)
    town = Town(title, period, fleet, roads, rules, signals, resolution)

    capacities = Capacities(signals.as_stages(), rules)
    if not parties:
        traffic = default_traffic(roads.exits, capacities, options.entry_demand, notes)
        note_overloads(traffic, capacities, notes)
        return town.text(traffic, notes), listed_lane_km(network)
    if options.entry_demand is not None:
        raise InputError("entry_demand: it is for a network without vehicles, and this has some")
    if options.routing == "spread":
        from trm_stochastic.convert.sumo.spreading import spread  # which loads the samplers

        journeys = spread(journeys, town, seconds, options.seed, notes)
    elif any(journey.itinerary.places for journey in journeys):
        notes.add("assumed", "trips take the quickest path of the empty network (--routing)")
    note_overloads(mean_traffic(journeys, roads.exits, period.duration), capacities, notes)
    return town.text(journeys, notes), listed_lane_km(network)


def _overrule(
    configuration: Configuration,
    source: Path,
    routes: Sequence[Path],
    additional: Sequence[Path],
    options: Options,
) -> None:
    """As on SUMO's command line, routes replace those of the configuration."""
    configuration.routes = list(routes) or configuration.routes
    configuration.additional += additional
    begin = configuration.begin = configuration.begin if options.begin is None else options.begin
    end = configuration.end = configuration.end if options.end is None else options.end
    if end is not None and end <= (begin or 0.0):
        raise InputError(f"{source}: the run would end at {end:g} s and begin at {begin or 0:g} s")
