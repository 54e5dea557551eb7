"""Turn the updates of a running road into the settings that a sampler's kernel reads."""

from bisect import bisect_left
from operator import itemgetter
from struct import Struct

import numpy as np

from trm_stochastic.common.arrays import Records
from trm_stochastic.network.conditions import Conditions
from trm_stochastic.run.bridge.updates import Update
from trm_stochastic.solvers.stochastic.runner import SETTING
from trm_stochastic.solvers.stochastic.sampler import Sampler

# A setting begins with its time. Joining bytes is ten times as fast as making records of tuples.
_TIME = Struct("d")
_pack_time, _join, _by_time = _TIME.pack, bytearray().join, itemgetter(0)


class TimedArrivals:
    """The vehicles that arrive at stated times, ready to reach the kernel without SimPy."""

    def __init__(self, sampler: Sampler) -> None:
        network = sampler.network
        steps = [(time, demand.arrival) for demand in network.demands for time in demand.times]
        conditions = Conditions(network)
        for time, reaction in sorted(steps, key=_by_time):
            conditions.add_units(reaction, time, 1)
        self.settings = sampler.prepared(conditions.take_changes())
        self.times: list[float] = self.settings["time"].tolist()
        self.packed = list(zip(self.times, _rows_of(self.settings), strict=True))


class Feed:
    """Of one replica. With `arrivals` it adds those, which its schedule must then leave out."""

    def __init__(self, sampler: Sampler, arrivals: TimedArrivals | None) -> None:
        self._sampler, self._arrivals, self._arrived = sampler, arrivals, 0

    def settings(
        self, updates: list[tuple[float, Update]], earliest: float, until: float
    ) -> Records | None:
        """In order of time, or None if there are none. An arrival at `until` is yet to come."""
        arrivals, first = self._arrivals, self._arrived
        if arrivals is not None:
            self._arrived = bisect_left(arrivals.times, until, first)
            if not updates and self._arrived > first:
                return arrivals.settings[first : self._arrived]
        if not updates:
            return None
        timed = []
        for time, update in updates:
            if time < earliest:
                time = earliest
            timed.append((time, _pack_time(time).join(update.packed or self._packed(update))))
        if arrivals is not None and self._arrived > first:
            timed += arrivals.packed[first : self._arrived]
            timed.sort(key=_by_time)
        return np.frombuffer(_join([rows for _, rows in timed]), SETTING)

    def _packed(self, update: Update) -> list[bytes]:
        """The pieces that its time joins into settings."""
        settings = self._sampler.prepared_rows(update.rows(0.0), 0.0)
        update.packed = [b"", *(row[_TIME.size :] for row in _rows_of(settings))]
        return update.packed


def _rows_of(settings: Records) -> list[bytes]:
    whole, size = settings.tobytes(), SETTING.itemsize
    return [whole[start : start + size] for start in range(0, len(whole), size)]
