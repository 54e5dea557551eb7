"""The traffic that the tables give: from counted movements, or else from trips."""

from dataclasses import dataclass

from trm_stochastic.common.errors import InputError, shown
from trm_stochastic.common.wording import counted
from trm_stochastic.convert.gmns.folder import Folder
from trm_stochastic.convert.gmns.links import Streets
from trm_stochastic.convert.gmns.movements import Movement
from trm_stochastic.convert.gmns.options import Options
from trm_stochastic.convert.gmns.rows import Rows
from trm_stochastic.convert.gmns.settings import Period, Settings
from trm_stochastic.convert.gmns.time_day import Moment
from trm_stochastic.convert.gmns.trips import traffic_from_trips
from trm_stochastic.convert.gmns.turns import penalties
from trm_stochastic.convert.gmns.uses import Uses
from trm_stochastic.convert.gmns.volumes import traffic_from_volumes
from trm_stochastic.convert.notes import Notes
from trm_stochastic.convert.streets.demand import HOUR, is_for_a_day
from trm_stochastic.convert.streets.diversion import diverted
from trm_stochastic.convert.streets.graph import Exits, Traffic
from trm_stochastic.convert.streets.loads import Capacities


@dataclass(frozen=True)
class Demand:
    folder: Folder
    settings: Settings
    moment: Moment | None
    uses: Uses
    options: Options
    notes: Notes

    def stated_traffic(
        self, streets: Streets, exits: Exits, movements: list[Movement], capacities: Capacities
    ) -> Traffic | None:
        """None if the default is to be used."""
        options, traffic = self.options, None
        if options.demand in (None, "volumes") and any(m.volume and m.turn for m in movements):
            period = options.demand_period or HOUR
            traffic = traffic_from_volumes(exits, movements, period, self.notes)
            text = f"come from the movement volumes, counted in {period / HOUR:g} h"
            self.notes.add("assumed", f"shares and demand {text} (--demand-period)")
        elif options.demand in (None, "od"):
            traffic = self._of_trips(streets, exits, movements, capacities)
        if traffic is None and options.demand in ("volumes", "od"):
            lacking = (
                "demand table is usable" if options.demand == "od" else "movement has a volume"
            )
            raise InputError(f"{self.folder.path}: --demand {options.demand}, but no {lacking}")
        if traffic is not None and not traffic.entering:
            text = "the volumes or trips bring no traffic in, so the default is used"
            self.notes.add("problem", text)
            return None
        if traffic is not None and options.entry_demand is not None:
            cause = "the tables give the demand; add --demand default to use --entry-demand"
            raise InputError(f"{self.folder.path}: {cause}")
        return traffic

    def _of_trips(
        self, streets: Streets, exits: Exits, movements: list[Movement], capacities: Capacities
    ) -> Traffic | None:
        period = self.settings.period_at(self.moment)
        tables = self._trip_tables(period)
        if not tables:
            return None
        delays = penalties(movements)
        if delays:
            self.notes.add("assumed", "the penalties of turns steer the trips, but delay nobody")
        trips = traffic_from_trips(
            self.folder, tables, streets, exits, delays, self.options.vehicles, self.notes
        )
        seconds, reason = self._time_covered(period, trips, capacities)
        self.notes.add(
            "assumed",
            f"{'routes' if self.options.vehicles else 'shares'} and demand come from "
            f"{counted(round(sum(trips.entering.values())), 'trip')} on the quickest paths, "
            f"spread over {seconds / HOUR:g} h{reason} (--demand-period)",
        )
        traffic = trips.times(1 / seconds)
        if traffic.routes:
            return diverted(traffic, exits, delays, capacities, self.notes)
        return traffic

    def _time_covered(
        self, period: Period | None, trips: Traffic, capacities: Capacities
    ) -> tuple[float, str]:
        if self.options.demand_period is not None:
            return self.options.demand_period, ""
        if period is not None:
            if self.moment is not None and not period.window.holds_at(self.moment):
                text = f"the trips are for {period.window}, but all else is for {self.moment}"
                self.notes.add("problem", text)
            return period.window.length, f", which is {period.window} in {period.file.name}"
        if is_for_a_day(trips, capacities):
            return 24 * HOUR, ", being far too many for one"
        return HOUR, ""

    def _trip_tables(self, period: Period | None) -> list[tuple[Rows, float]]:
        """Each with its factor: those that the settings list, or else the usual one."""
        files = {file.name.casefold(): file for file in self.folder.entries}
        listed = self.settings.trip_files
        if period is not None:
            listed = [each for each in listed if each.period in (period.name, "")] or listed
        tables = []
        for each in listed:
            file = files.get(each.name.casefold())
            if file is None:
                text = f"the settings name the trips in {shown(each.name)}, which is not here"
                self.notes.add("problem", text)
            # In these files, p is a passenger's car.
            elif each.use in ("p", "a") or self.uses.is_motorised(each.use):
                tables.append((self.folder.optional("demand", file), each.factor))
                if each.factor != 1:
                    text = f"the trips in {file.name} count {each.factor:g} times, by the settings"
                    self.notes.add("changed", text)
        usable = [(rows, factor) for rows, factor in tables if rows is not None]
        # One that the settings list for other times or travellers cannot stand in.
        is_listed = any(each.name.casefold() == "demand.csv" for each in self.settings.trip_files)
        usual = None if usable or is_listed else self.folder.optional("demand")
        if usual is not None:
            usable.append((usual, 1.0))
        if usable:
            self.folder.opened |= self.settings.files
            names = sorted(file.name for file in self.settings.files)
            text = "settings other than the periods and the files of the trips"
            self.notes.add_each("dropped", text, names)
        return usable
