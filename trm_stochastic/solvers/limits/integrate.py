"""Step a SciPy solver across an interval with no switch, going implicit where that pays."""

from collections.abc import Iterator

from scipy.integrate import BDF, RK45, OdeSolver

from trm_stochastic.common.arrays import Floats
from trm_stochastic.solvers.limits.drift import Drift

# The error in a cell allowed for one step, as a share of the jam density.
_TOLERANCE = 1.5e-8
_SLOW_STEPS_TO_SWITCH = 30
_REMAINING_STEPS_TO_SWITCH = 300


def steps(drift: Drift, state: Floats, start: float, end: float) -> Iterator[OdeSolver]:
    """Yield the solver after each of its steps from `start` to `end`."""
    # SciPy bounds the root mean square, which would let a few cells on a long road err by more.
    tolerance = _TOLERANCE / len(state) ** 0.5
    accuracy = {"rtol": tolerance, "atol": tolerance * drift.magnitude}
    solver = RK45(drift, start, state, end, **accuracy)
    held_back = 0
    while solver.status == "running":
        failure = solver.step()
        if solver.status == "failed":
            raise RuntimeError(f"the mean-field solver failed at {solver.t:g} s: {failure}")
        yield solver
        if isinstance(solver, RK45) and drift.has_jacobian:
            # Steps as long as the fastest cell's time constant are set by stability: stiffness.
            held_back = held_back + 1 if solver.step_size * drift.fastest_rate > 0.7 else 0
            remaining = (end - solver.t) / solver.step_size
            if held_back >= _SLOW_STEPS_TO_SWITCH and remaining > _REMAINING_STEPS_TO_SWITCH:
                solver = BDF(drift, solver.t, solver.y, end, jac=drift.jacobian, **accuracy)
