"""Write the vehicles of each route as one flow."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from trm_stochastic.convert.streets.graph import Route
from trm_stochastic.convert.sumo.demand import Departures, Stream
from trm_stochastic.convert.sumo.journeys import Journey
from trm_stochastic.convert.toml_text import amount, quoted, quoted_list

_TIMES_IN_A_LINE = 8


def flow_lines(journeys: Iterable[Journey], usual_class: str) -> Iterator[str]:
    grouped: defaultdict[tuple[Route, str], Departures] = defaultdict(Departures)
    for journey in journeys:
        grouped[journey.route, journey.vehicle_class].extend(journey.departures)
    for (route, vehicle_class), departures in grouped.items():
        head = ["\n[[flow]]", f"route = {quoted_list(link.name for link in route)}"]
        if vehicle_class != usual_class:
            head.append(f"vehicle_class = {quoted(vehicle_class)}")
        if departures.times:
            yield from (*head, f"times = {_times(departures.times)}")
        if departures.streams:
            yield from (*head, f"demand = [{', '.join(_steps(departures.streams))}]")


def _times(times: list[float]) -> str:
    texts = [amount(time, "s", 3) for time in sorted(times)]
    rows = [texts[n : n + _TIMES_IN_A_LINE] for n in range(0, len(texts), _TIMES_IN_A_LINE)]
    if len(rows) == 1:
        return f"[{', '.join(texts)}]"
    return "[\n" + "".join(f"    {', '.join(row)},\n" for row in rows) + "]"


def _steps(streams: list[Stream]) -> Iterator[str]:
    changes: defaultdict[float, float] = defaultdict(float, {0.0: 0.0})
    for begin, end, rate in streams:
        changes[round(begin, 3)] += rate
        changes[round(end, 3)] -= rate
    level = 0.0
    for time in sorted(changes):
        level += changes[time]
        value = amount(3600 * max(level, 0.0), "veh/h", 6)
        yield f"{{ start = {amount(time, 's', 3)}, value = {value} }}"
