"""Redraw the figure of the README."""

from pathlib import Path

from matplotlib import pyplot

import trm_stochastic as trm

scenario = trm.load("traffic-light")
result, limit = trm.simulate(scenario, replicas=100, seed=1), trm.mean_field(scenario)

figure, axes = pyplot.subplots(1, 3, figsize=(10, 2.9), sharey=True, layout="constrained")
trm.plot.space_time(result, show="path", colorbar=False, ax=axes[0])
trm.plot.space_time(result, colorbar=False, ax=axes[1]).set_ylabel("")
trm.plot.space_time(limit, ax=axes[2]).set_ylabel("")
figure.savefig(Path(__file__).parents[1] / "docs/figures/traffic-light.png", dpi=110)
