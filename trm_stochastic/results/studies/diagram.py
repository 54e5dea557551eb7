"""The flow that a road really carries at each density, beside the flow that it states."""

from dataclasses import dataclass

import numpy as np

from trm_stochastic.common.arrays import Floats
from trm_stochastic.network.diagram import Diagrams
from trm_stochastic.results.intervals import student
from trm_stochastic.scenario.road import Road


@dataclass(frozen=True, eq=False, repr=False)
class DiagramData:
    """The data of a `RealisedDiagram`, whose docstring describes each field."""

    road: Road
    scale: float
    seed: int
    density: Floats
    flow: Floats
    flow_error: Floats
    window: float
    scatter_density: Floats
    scatter_flow: Floats
    replicas: int = 0

    @property
    def stated_capacity(self) -> float:
        """The highest flow of the road's own diagram, in veh/s."""
        return float(Diagrams.of([self.road]).capacity[0])

    @property
    def capacity(self) -> float:
        """The highest mean flow of any ring, in veh/s."""
        return float(self.flow.max())

    @property
    def capacity_error(self) -> float:
        """The standard error of `capacity`."""
        return float(self.flow_error[self.flow.argmax()])

    @property
    def capacity_margin(self) -> float:
        """The half-width of the 95 % interval of `capacity`."""
        # If the number of replicas is not known, the interval is the normal one.
        return self.capacity_error * student(self.replicas or 10**6)

    @property
    def critical_density(self) -> float:
        """The density of the ring with the highest mean flow, in veh/m."""
        return float(self.density[self.flow.argmax()])

    @property
    def loss(self) -> float:
        """The share of the stated capacity that noise costs."""
        return 1 - self.capacity / self.stated_capacity

    def stated_flow(self, density: Floats) -> Floats:
        """Compute the flow that the road's own diagram states.

        Args:
            density: An array of densities, in veh/m over all lanes.

        Returns:
            The flow at each density, in veh/s over all lanes.
        """
        return Diagrams.of([self.road]).take(np.zeros(len(density), np.int64)).flow(density)
