"""The paper's closed forms and baselines, to hold a result against."""

from trm_stochastic.analysis.baseline import lax_friedrichs
from trm_stochastic.analysis.riemann_problem import error_norms, riemann
from trm_stochastic.analysis.ring import lyapunov, lyapunov_decay, ring_equilibrium
from trm_stochastic.analysis.wave import travelling_wave

__all__ = [
    "error_norms",
    "lax_friedrichs",
    "lyapunov",
    "lyapunov_decay",
    "riemann",
    "ring_equilibrium",
    "travelling_wave",
]
