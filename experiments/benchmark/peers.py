"""Other exact solvers. Each is set up for a case, and returns a function of the duration."""

import os
import sys
import tempfile
from collections.abc import Callable
from functools import reduce
from importlib.util import find_spec
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

import trm_stochastic as trm

from experiments.benchmark.cases import Case, Network


class Timing(NamedTuple):
    seconds: float
    tally: float | None = None
    began: float = 0.0  # by the model's clock


Run = Callable[[float], Timing]


class CannotRun(Exception):
    """The peer has no way to take this case."""


def _sbml(case: Case) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.xml")
        trm.export_sbml(case.without_signals, path)
        return path.read_text(encoding="utf-8")


def _network(case: Case) -> Network:
    if case.network is None:
        raise CannotRun
    return case.network


def _copasi_mass_action(network: Network) -> Any:
    """Build a COPASI model that uses its built-in mass action, which is its fastest rate law."""
    import basico
    import COPASI

    model = basico.new_model(name="road", quantity_unit="#", volume_unit="1")
    inner = model.getModel()
    inner.createCompartment("road", 1)
    keys = {}
    for name, units in network.first.items():
        species = inner.createMetabolite(name, "road", units, COPASI.CMetab.Status_REACTIONS)
        keys[name] = species.getKey()
    for number, (takes, gives, rate) in enumerate(network.reactions):
        reaction = inner.createReaction(f"move{number}")
        for name in takes:
            reaction.addSubstrate(keys[name], 1)
        for name in gives:
            reaction.addProduct(keys[name], 1)
        reaction.setReversible(False)
        reaction.setFunction("Mass action (irreversible)")
        reaction.setParameterValue("k1", rate)
        for name in takes:
            reaction.addParameterObject("substrate", inner.getMetabolite(name))
    inner.compileIfNecessary()
    return model


def copasi(case: Case) -> Run:
    """Set up Gibson and Bruck's method, with the built-in mass action wherever that applies."""
    import basico
    import COPASI

    is_mass_action = case.network is not None and isinstance(case.network.reactions[0].rate, float)
    if is_mass_action:
        model = _copasi_mass_action(case.network)
    else:
        model = basico.load_model_from_string(_sbml(case))
    settings = {"name": "Stochastic (Gibson + Bruck)", "Max Internal Steps": 2**31 - 1}
    basico.set_task_settings("Time-Course", {"method": settings}, model=model)
    task = model.getTask("Time-Course")
    # Starting takes seconds, so it is done once, and each run goes on from the last.
    task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT)
    task.processStart(True)
    clock = 0.0

    def tally() -> float:
        task.getMathContainer().pushAllTransientValues()
        return model.getModel().getMetabolite("tally").getValue()

    def run(duration: float) -> Timing:
        nonlocal clock
        began = clock
        clock += duration
        before = tally() if is_mass_action else None
        start = perf_counter()
        if not task.processStep(clock):
            raise RuntimeError("COPASI stopped early")
        seconds = perf_counter() - start
        return Timing(seconds, tally() - before if is_mass_action else None, began)

    return run


def rebop(case: Case) -> Run:
    import rebop

    network = _network(case)
    model = rebop.Gillespie()
    for takes, gives, rate in network.reactions:
        if not isinstance(rate, float):
            # Its formulas have no minimum, so that of a and b is (a + b - |a - b|) / 2.
            rate = reduce("({0} + {1} - (({0} - {1}) ^ 2) ^ 0.5) / 2".format, rate)
        model.add_reaction(rate, takes, gives)

    def run(duration: float) -> Timing:
        start = perf_counter()
        result = model.run(
            network.first, tmax=duration, nb_steps=1, rng=1, sparse=True, var_names=["tally"]
        )
        return Timing(perf_counter() - start, float(result.tally[-1]))

    return run


def roadrunner(case: Case) -> Run:
    import roadrunner

    model = roadrunner.RoadRunner(_sbml(case))
    model.setIntegrator("gillespie")
    model.integrator.seed = 1
    model.integrator.variable_step_size = False

    def run(duration: float) -> Timing:
        model.reset()
        start = perf_counter()
        model.simulate(0, duration, 2, ["time"])
        return Timing(perf_counter() - start)

    return run


def gillespy2(case: Case) -> Run:
    """Set up its solver in C++, which it compiles for each model."""
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # for its build tool
    network = _network(case)
    model = gillespy2.Model()
    model.add_species([gillespy2.Species(name, units) for name, units in network.first.items()])
    for number, (takes, gives, rate) in enumerate(network.reactions):
        if isinstance(rate, float):
            formula = "*".join([str(rate), *takes])
        else:
            formula = reduce("(({0})+({1})-abs(({0})-({1})))/2".format, rate)
        sides = {"reactants": dict.fromkeys(takes, 1), "products": dict.fromkeys(gives, 1)}
        model.add_reaction(
            gillespy2.Reaction(f"move{number}", **sides, propensity_function=formula)
        )
    model.timespan([0, 1])
    solver = gillespy2.SSACSolver(model=model)

    def run(duration: float) -> Timing:
        model.timespan([0, duration])
        start = perf_counter()
        result = solver.run(t=duration, seed=1)
        return Timing(perf_counter() - start, float(result["tally"][-1]))

    return run


class Peer(NamedTuple):
    set_up: Callable[[Case], Run]
    module: str
    most_cells: int  # larger rings take it minutes to set up

    @property
    def is_installed(self) -> bool:
        return find_spec(self.module) is not None


PEERS = {
    "COPASI": Peer(copasi, "basico", most_cells=1000),
    "rebop": Peer(rebop, "rebop", most_cells=10_000),
    "libRoadRunner": Peer(roadrunner, "roadrunner", most_cells=1000),
    "GillesPy2": Peer(gillespy2, "gillespy2", most_cells=100),
}
