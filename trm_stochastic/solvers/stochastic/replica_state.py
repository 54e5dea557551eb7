"""All that decides how a replica goes on, as one value that can be copied and pickled."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from trm_stochastic.common.arrays import Records
from trm_stochastic.solvers.measuring.survey import Survey
from trm_stochastic.solvers.stochastic.arrivals import Arrivals
from trm_stochastic.solvers.stochastic.chain import Chain
from trm_stochastic.solvers.stochastic.leap import Leap
from trm_stochastic.solvers.stochastic.tracker import Tracker
from trm_stochastic.solvers.stochastic.vehicles.traffic import SHARED_FIELDS, Traffic
from trm_stochastic.solvers.stochastic.watches import Watches

_CACHE_LINE = 128


@dataclass
class ReplicaState:
    """It includes the random streams, so a copy that is resumed takes the very same path.

    What has been recorded on the way is no part of it, and stays with the worker.
    """

    chain: Chain
    arrivals: Arrivals
    watches: Watches
    leap: Leap | None
    cursors: Records  # just one, since the kernel takes arrays
    changes: Records  # those from the cursor's `next_change` on are still to come
    tracker: Tracker | None = None
    survey: Survey | None = None
    time: float = -1.0  # that it has reached, or -1 before its start
    traffic: Traffic | None = None  # of whole vehicles

    @property
    def cursor(self) -> Any:
        return self.cursors[0]

    def copy(self, *, ticket_room: int = 0, shares_reactions: bool = False) -> Self:
        """A copy that shares only what no run changes. To be run, it needs its `ticket_room`."""
        chain = self.chain
        tickets = int(chain.state[0]["tickets"])
        ticket_holder = np.empty(max(tickets, ticket_room), np.uint32)
        ticket_holder[:tickets] = chain.ticket_holder[:tickets]
        changing = ["units", "block", "state", "log"]
        if not shares_reactions:
            changing += ["reactions", "details", "fans", "branches"]
        copies = {name: _padded_copy(getattr(chain, name)) for name in changing}
        traffic = self.traffic
        if traffic is not None:
            own = map(_padded_copy, traffic[SHARED_FIELDS:])
            traffic = Traffic._make([*traffic[:SHARED_FIELDS], *own])
        return replace(
            self,
            chain=chain._replace(ticket_holder=ticket_holder, **copies),
            arrivals=Arrivals(*map(_padded_copy, self.arrivals)),
            watches=Watches(*map(_padded_copy, self.watches)),
            leap=None if self.leap is None else Leap(*map(_padded_copy, self.leap)),
            cursors=_padded_copy(self.cursors),
            tracker=deepcopy(self.tracker),
            survey=deepcopy(self.survey),
            traffic=traffic,
        )


def _padded_copy(array: Any) -> Any:
    """A copy that has its cache lines to itself, so that two threads never write to one."""
    memory = np.empty(array.nbytes + 2 * _CACHE_LINE, np.uint8)
    first = -memory.ctypes.data % _CACHE_LINE
    copy = memory[first : first + array.nbytes]
    # As bytes, since NumPy would copy records field by field.
    copy[:] = array.reshape(-1).view(np.uint8)
    return copy.view(array.dtype).reshape(array.shape)
