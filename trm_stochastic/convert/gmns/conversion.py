"""The steps of an import, in order."""

from trm_stochastic.common.errors import InputError, prefixed
from trm_stochastic.convert.gmns import left_out
from trm_stochastic.convert.gmns.coordination import Offsets
from trm_stochastic.convert.gmns.demand import Demand
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import read_streets
from trm_stochastic.convert.gmns.moment import choose_moment
from trm_stochastic.convert.gmns.movements import read_movements
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.plan_choice import chosen_plans, require_a_plan_at
from trm_stochastic.convert.gmns.plans import Plan, read_plan_table
from trm_stochastic.convert.gmns.schedules import Schedules
from trm_stochastic.convert.gmns.settings import Settings, read_settings
from trm_stochastic.convert.gmns.signal_tables import with_phases
from trm_stochastic.convert.gmns.signals import signals_of
from trm_stochastic.convert.gmns.stop_lines import read_stop_lines
from trm_stochastic.convert.gmns.time_day import Moment
from trm_stochastic.convert.gmns.timed_rows import apply_timed_rows
from trm_stochastic.convert.gmns.turns import allowed_turns, pockets_of, turn_facts
from trm_stochastic.convert.gmns.unused import note_unused
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.gmns.volumes import close_zero_counts
from trm_stochastic.convert.notes import Notes, one_line
from trm_stochastic.convert.streets.demand import default_traffic, note_loads
from trm_stochastic.convert.streets.loads import Capacities
from trm_stochastic.convert.streets.resolution import choose_resolution, resolution_for_vehicles
from trm_stochastic.convert.streets.scenario_text import scenario_text
from trm_stochastic.convert.streets.short_links import mend_short_links
from trm_stochastic.convert.streets.whole_vehicles import turn_rules


def converted(folder: Folder, options: Options, notes: Notes) -> tuple[str, float]:
    """The text of the scenario, and the lane-km of the link table."""
    folder.essential("link")
    settings = _settings(folder, options, notes)
    plans, moment = _settle_the_time(folder, settings, options, notes)

    uses = Uses(folder, notes)
    streets = read_streets(folder, uses, options, notes)
    # Without whole vehicles, the pockets are dropped whatever is said of them.
    stop_lines = read_stop_lines(folder, streets, uses, notes if options.vehicles else Notes())
    movements = read_movements(folder, streets, stop_lines, uses, notes)
    if options.demand is None:
        close_zero_counts(movements, notes)
    exits = allowed_turns(streets, movements, notes)
    facts, pockets = turn_facts(movements), pockets_of(stop_lines)

    plans = with_phases(plans, folder, streets, exits, movements, notes)
    with prefixed(folder.path):
        running = chosen_plans(plans, options.plan, moment, notes)
    side = (options.drive_on or "right") if options.vehicles else None
    offsets = Offsets(folder, plans, notes)
    signals = signals_of(running, offsets, streets.nodes, exits, facts, side, notes)

    demand = Demand(folder, settings, moment, uses, options, notes)
    traffic = demand.stated_traffic(streets, exits, movements, Capacities(signals))
    rules = None
    if options.vehicles:
        is_left = side == "left"
        rules = turn_rules(streets.nodes, exits, facts, pockets, signals, traffic, is_left, notes)
    else:
        left_out.set_aside_for_plain_chain(folder, streets, movements, pockets, notes)
    capacities = Capacities(signals, rules)
    traffic = traffic or default_traffic(exits, capacities, options.entry_demand, notes)
    note_loads(traffic, capacities, notes)

    choose = resolution_for_vehicles if options.vehicles else choose_resolution
    resolution = choose(traffic, options.cell_length, options.scale, options.min_length, notes)
    mend_short_links(traffic, signals, rules, resolution, notes)
    left_out.set_aside_for_traffic(folder, movements, options)
    note_unused(folder, bool(signals), notes)
    title = one_line(folder.path.resolve().name) or "GMNS network"
    text = scenario_text(title, streets.nodes, traffic, signals, rules, resolution)
    return text, streets.listed_lane_km


def _settings(folder: Folder, options: Options, notes: Notes) -> Settings:
    if options.demand not in (None, "od"):
        return Settings()
    try:
        return read_settings(folder)
    except InputError as error:
        if options.demand_period is None and folder.optional("demand") is not None:
            raise
        notes.add("problem", f"not used: {error}")
        return Settings()


def _settle_the_time(
    folder: Folder, settings: Settings, options: Options, notes: Notes
) -> tuple[list[Plan], Moment | None]:
    """The listed plans and the time of the import. The tables become those of that time."""
    schedules = Schedules(folder, options.at is not None, notes)
    plans = read_plan_table(folder, schedules)
    periods = [period.window for period in settings.periods_with_trips]
    with prefixed(folder.path):
        moment = choose_moment(plans, options.at, options.plan, periods)
    has_timed_rows = apply_timed_rows(folder, schedules, moment, notes)
    if options.at is not None and moment is not None and not has_timed_rows and len(periods) < 2:
        with prefixed(folder.path):
            require_a_plan_at(plans, moment)
        if not any(plan.schedule.windows for plan in plans):
            notes.add("problem", "--at changes nothing, as no plan states its time of day")
    return plans, moment
