"""The paper's roundabout at the end of its peak, and the way across it from the west."""

from matplotlib import pyplot

import trm_stochastic as trm

from experiments.saving import save

result = trm.simulate(trm.load("roundabout"), replicas=100, seed=1)
figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
trm.plot.network_map(result, "8 min", ax=left)
trm.plot.space_time(result, "west in, west arc, south arc, east out", ax=right)
save(figure, "paper-roundabout")
