"""Other exact solvers. Each is set up for a case, and returns a function of the duration."""

import os
import sys
import tempfile
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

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
        trm.export_sbml(case.without_signals, path := Path(folder, "model.xml"))
        return path.read_text(encoding="utf-8")


def _network(case: Case) -> Network:
    if case.network is None:
        raise CannotRun
    return case.network


def copasi(case: Case) -> Run:
    """Gibson and Bruck's method, with its built-in mass action wherever that applies."""
    import basico
    import COPASI

    is_native = case.network is not None and isinstance(case.network.reactions[0].rate, float)
    if is_native:
        model = basico.new_model(name="road", quantity_unit="#", volume_unit="1")
        inner, ids = model.getModel(), {}
        inner.createCompartment("road", 1)
        for name, units in case.network.first.items():
            ids[name] = inner.createMetabolite(
                name, "road", units, COPASI.CMetab.Status_REACTIONS
            ).getKey()
        for number, (takes, gives, rate) in enumerate(case.network.reactions):
            reaction = inner.createReaction(f"move{number}")
            for add, names in ((reaction.addSubstrate, takes), (reaction.addProduct, gives)):
                for name in names:
                    add(ids[name], 1)
            reaction.setReversible(False)
            reaction.setFunction("Mass action (irreversible)")
            reaction.setParameterValue("k1", rate)
            for name in takes:
                reaction.addParameterObject("substrate", inner.getMetabolite(name))
        inner.compileIfNecessary()
    else:
        model = basico.load_model_from_string(_sbml(case))
    settings = {"name": "Stochastic (Gibson + Bruck)", "Max Internal Steps": 2**31 - 1}
    basico.set_task_settings("Time-Course", {"method": settings}, model=model)
    task, clock = model.getTask("Time-Course"), [0.0]
    # Starting takes seconds, so it is done once, and each run goes on from the last.
    task.initializeRaw(COPASI.CCopasiTask.NO_OUTPUT)
    task.processStart(True)

    def tally() -> float:
        task.getMathContainer().pushAllTransientValues()
        return model.getModel().getMetabolite("tally").getValue()

    def run(duration: float) -> Timing:
        began, before, start = clock[0], is_native and tally(), perf_counter()
        clock[0] += duration
        if not task.processStep(clock[0]):
            raise RuntimeError("COPASI stopped early")
        return Timing(perf_counter() - start, tally() - before if is_native else None, began)

    return run


def rebop(case: Case) -> Run:
    import rebop

    network, model = _network(case), rebop.Gillespie()
    for takes, gives, rate in network.reactions:
        if not isinstance(rate, float):
            rate = reduce("({0} + {1} - (({0} - {1}) ^ 2) ^ 0.5) / 2".format, rate)
        model.add_reaction(rate, takes, gives)

    def run(duration: float) -> Timing:
        start = perf_counter()
        result = model.run(network.first, duration, 1, rng=1, sparse=True, var_names=["tally"])
        return Timing(perf_counter() - start, float(result.tally[-1]))

    return run


def roadrunner(case: Case) -> Run:
    import roadrunner

    model = roadrunner.RoadRunner(_sbml(case))
    model.setIntegrator("gillespie")
    model.integrator.seed, model.integrator.variable_step_size = 1, False

    def run(duration: float) -> Timing:
        model.reset()
        start = perf_counter()
        model.simulate(0, duration, 2, ["time"])
        return Timing(perf_counter() - start)

    return run


def gillespy2(case: Case) -> Run:
    """Its solver in C++, which it compiles for each model."""
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)  # for its build tool
    network, model = _network(case), gillespy2.Model()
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


PEERS = {"COPASI": copasi, "rebop": rebop, "libRoadRunner": roadrunner, "GillesPy2": gillespy2}
