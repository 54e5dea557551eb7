"""Write the reaction network of a scenario as SBML Level 3."""

from os import PathLike
from pathlib import Path

import numpy as np

from trm_stochastic.common import size_limits
from trm_stochastic.common.arguments import checked_choice
from trm_stochastic.common.arrays import Floats
from trm_stochastic.common.atomic import require_writable_as, write_all
from trm_stochastic.common.errors import InputError
from trm_stochastic.common.version import __version__
from trm_stochastic.convert.export.sbml_document import Document
from trm_stochastic.convert.export.sbml_model import ModelWriter
from trm_stochastic.network.build import build_network
from trm_stochastic.network.first_counts import first_counts
from trm_stochastic.network.network import Network
from trm_stochastic.network.review import require_countable
from trm_stochastic.scenario.scenario import Scenario

SUFFIXES = (".xml", ".sbml")
MOST_CELLS = 100_000


def export_sbml(scenario: Scenario, out: str | PathLike[str], method: str = "exact") -> list[str]:
    """Write the model, and return what its user should know. The file holds those remarks too.

    With `method` "exact" it has the chain's whole places and first counts. With "mean-field"
    nothing is rounded, which suits only an ODE solver.
    """
    path, is_chain = Path(out), checked_choice("method", method, "exact", "mean-field") == "exact"
    require_writable_as(path, SUFFIXES, "this is written as SBML")
    if not isinstance(scenario, Scenario):
        raise TypeError(f"expected a Scenario, not {scenario!r}; trm.load reads one from a file")
    document = Document(scenario.title or "Traffic Reaction Model")
    with scenario.named_in_errors():
        _require_expressible(scenario)
    network = build_network(scenario)
    places = network.unrounded_places
    counts = network.cells.initial_density * network.units_per_density
    remarks = [
        f"Amounts are units, of which {scenario.scale:g} make a vehicle. Times are seconds, "
        f"and the schedule covers {scenario.duration:g} of them."
    ]
    if is_chain:
        require_countable(network, tabulates_all=False)
        unrounded = np.append(places, counts)
        places, counts = (
            network.places[network.first_cell[:-1]].astype(float),
            _whole_counts(network),
        )
        if not np.allclose(np.append(places, counts), unrounded, rtol=1e-7, atol=1e-9):
            remarks.append(
                "Places or first counts are rounded as in the chain, so the ODE of this file is "
                "not quite the mean field; export with the method mean-field for that."
            )
        if any(road.initial == "binomial" for road in scenario.roads):
            remarks.append("SBML cannot draw a binomial start, so it is rounded in every run.")
    else:
        remarks.append("Nothing is rounded, so this file is for ODE solvers only.")
    with scenario.named_in_errors():
        ModelWriter(document, network, places, counts).add_reactions()
    text = document.text([f"Written by trm-stochastic {__version__}.", *remarks])
    write_all({path: text.encode()})
    return remarks


def _require_expressible(scenario: Scenario) -> None:
    cells = sum(road.cell_count for road in scenario.roads)
    size_limits.require_within(MOST_CELLS, cells, "cells in SBML", "use a longer cell_length")
    tabled = [road for road in scenario.roads if not isinstance(road.diagram, str)]
    points = sum(road.cell_count * len(road.table.points) for road in tabled if road.table)
    what, remedy = "points of diagrams, over all cells, in SBML", "use fewer points or cells"
    size_limits.require_within(MOST_CELLS, points, what, remedy)
    for controller in scenario.controllers:
        if controller.needs != "nothing":
            raise InputError(
                f"{controller.label} does not follow a fixed schedule, so SBML events cannot "
                "stand for it; take it out to export the rest"
            )
    for road in scenario.roads:
        if callable(road.flux):
            raise InputError(
                f"road.{road.name}.flux: a Python function cannot be written as SBML; "
                "use a named flux, with a table as the diagram if need be"
            )


def _whole_counts(network: Network) -> Floats:
    if any(road.initial == "binomial" for road in network.roads):
        roads = [road.replace(initial="rounded") for road in network.scenario.roads]
        network = build_network(network.scenario.replace(roads=roads))
    trials, chance = first_counts(network)
    return np.round(trials * chance)
