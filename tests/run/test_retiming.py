import numpy as np
import pytest

import trm_stochastic as trm
from trm_stochastic.results.measures import MEASURES
from trm_stochastic.run.retiming import Retimer
from trm_stochastic.solvers.job import Job, Keep
from trm_stochastic.solvers.methods import METHODS
from trm_stochastic.studies.plan_search.goal import OF_MOVES

SHORT = {"duration": "7 min", "warm_up": "1 min"}
ACTUATED = [{"kind": "actuated", "signal": "C"}]


def retimed(scenario, green, offset):
    first, *others = scenario.signals
    phases = [first.phases[0].replace(green=green), *first.phases[1:]]
    return scenario.replace(signals=[first.replace(phases=phases, offset=offset), *others])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "method", "controllers"),
    [
        ("arterial", "exact", []),
        ("arterial", "exact", ACTUATED),
        ("crossroads", "exact", []),
        ("corridor", "exact", []),
        ("corridor", "leap", []),
    ],
)
@pytest.mark.parametrize("only_moves", [False, True])
def test_a_retimed_run_is_the_run_of_the_scenario_built_anew(
    example, method, controllers, only_moves
):
    scenario = trm.load(example, SHORT).replace(controllers=controllers)
    keep, tolerance = Keep(measures=True, only_moves=only_moves), 0.2 if method == "leap" else None
    retimer = Retimer(Job(scenario, METHODS[method], 1, keep, tolerance))
    # The second has the cycle of the first, and is in another phase at time 0.
    for seed, green, offset in [(2, 17, 0), (3, 17, 9), (4, 31, 40)]:
        other = retimed(scenario, green, offset)
        values = retimer.runner(other, seed).run(range(2)).rows["measures"]
        anew = trm.simulate(other, 2, seed, method=method, measures=True, workers=1)
        for name in OF_MOVES if only_moves else MEASURES:
            np.testing.assert_array_equal(values[..., MEASURES.index(name)], anew[name], name)
