"""Event logs from a point queue in each lane, which shares no code with the package."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

FIRST_ROW = datetime(2024, 5, 13, 7)
HEADER = "TimeStamp,DeviceId,EventId,Parameter"


@dataclass(frozen=True)
class Street:
    """Phase 2, with the advance detectors 1, 2, ... and the stop-bar detectors 11, 12, ..."""

    flows: tuple = (550, 450)  # veh/h in each lane
    cycles: int = 60
    green: float = 40
    red: float = 50  # with the amber
    amber: float = 4
    headway: float = 2.1
    headway_cv: float = 0.3
    start_up: float = 2.5
    amber_used: float = 2.5
    travel_time: float = 6.0
    storage: int = 1000  # vehicles of a lane between the detectors
    lane_changes: float = 0.0
    turn_off: float = 0.0
    advance_misses: float = 0.0
    stop_bar_misses: float = 0.0
    on_red: float = 0.0

    @property
    def approach(self):
        lanes = range(1, len(self.flows) + 1)
        return {"phase": 2, "advance": list(lanes), "stop_bar": [10 + lane for lane in lanes]}

    def events(self, seed=1):
        """Rows of the time, the code and the parameter. The first is at time 0."""
        chance = np.random.default_rng(seed)
        greens = self.green * chance.uniform(0.8, 1.2, self.cycles)
        starts = np.cumsum(greens + self.red) - greens
        ambers = starts + greens
        rows = [(0.0, 0, 4)]
        for start, amber in zip(starts, ambers, strict=True):
            rows += [(start, 1, 2), (amber, 8, 2), (amber + self.amber, 10, 2)]
        lanes = [[] for _ in self.flows]
        for lane, flow in enumerate(self.flows):
            gaps = 1 + chance.exponential(3600 / flow - 1, int(flow * ambers[-1] / 2000))
            for time in np.cumsum(gaps)[np.cumsum(gaps) < ambers[-1]]:
                changes = chance.random() < self.lane_changes
                lanes[chance.integers(len(lanes)) if changes else lane].append((time, lane))
        for lane, arrivals in enumerate(lanes):
            for time, detector in self._counts(sorted(arrivals), lane, starts, ambers, chance):
                rows += [(time, 82, detector), (time + 0.3, 81, detector)]
        return sorted((round(time, 1), *rest) for time, *rest in rows if time < ambers[-1] + 10)

    def _counts(self, arrivals, lane, starts, ambers, chance):
        left, ends = [-np.inf], ambers + self.amber_used
        for time, first_lane in arrivals:
            if len(left) > self.storage:
                time = max(time, left[-self.storage] + 1)
            if chance.random() >= self.advance_misses:
                yield time, 1 + first_lane
            if chance.random() < self.turn_off:
                continue
            due = time + self.travel_time * chance.normal(1, 0.06)
            cycle = np.searchsorted(ends, due)
            if cycle < len(starts) and due < starts[cycle] and chance.random() < self.on_red:
                yield due, 11 + lane
                continue
            shape = self.headway_cv**-2
            while cycle < len(starts):
                free_from = max(left[-1], starts[cycle] + self.start_up)
                passes = max(due, free_from + chance.gamma(shape, self.headway / shape))
                if passes < ends[cycle]:
                    left.append(passes)
                    if chance.random() >= self.stop_bar_misses:
                        yield passes, 11 + lane
                    break
                cycle += 1
                left[-1] = max(left[-1], ends[cycle - 1])


def stamp(seconds):
    return (FIRST_ROW + timedelta(seconds=seconds)).isoformat(" ", "milliseconds")[:-2]


def write_log(path, events, device=7):
    rows = [f"{stamp(time)},{device},{code},{parameter}" for time, code, parameter in events]
    path.write_text("\n".join([HEADER, *rows]) + "\n")
    return path


def made_up_oregon_logs(folder):
    """Two short logs, with the names, the phase and the detectors of the real ones."""
    for device, last in ((452, 37), (1136, 20)):
        detectors = {1: 16, 2: 17, 11: 19, 12: last}
        events = Street(cycles=16).events(device)
        renamed = [(time, code, detectors[n] if code > 80 else 6) for time, code, n in events]
        write_log(folder / f"events-{device}.csv", renamed, device)
    return [folder]
