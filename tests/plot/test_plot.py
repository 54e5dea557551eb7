import numpy as np
import pytest
from matplotlib.figure import Figure

import trm_stochastic as trm

from support import build


@pytest.fixture(scope="module")
def result():
    return trm.simulate(build.busy_scenario(), 30, seed=1)


@pytest.fixture(scope="module")
def limit():
    return trm.mean_field(build.busy_scenario())


@pytest.mark.parametrize(
    "name", ["space_time", "cumulative_count", "detector_density", "queue", "throughput"]
)
def test_each_function_draws_on_given_axes_or_on_its_own(name, result, limit):
    arguments = (result,) if name == "space_time" else (result, limit)
    given = Figure().subplots()
    assert getattr(trm.plot, name)(*arguments, ax=given) is given
    assert given.has_data()
    assert "(" in given.get_xlabel()
    assert getattr(trm.plot, name)(*arguments).has_data()


def test_space_time_shows_the_density_on_one_scale_with_the_red_phases(result, limit):
    for data, show in ((result, "path"), (result, "mean"), (limit, "mean")):
        ax = trm.plot.space_time(data, show=show)
        assert np.allclose(ax.images[0].get_array(), 1000 * data[f"density_{show}"].T)
        assert ax.images[0].get_clim() == (0, 500)
        assert ax.collections[0].get_segments()[1].tolist() == [[9, 50], [14, 50]]


def test_a_long_road_is_averaged_into_pixels():
    long = trm.mean_field(trm.Scenario(duration=1, record_every=1, road=build.road(3000, 5, 0.5)))
    pixels = trm.plot.space_time(long).images[0].get_array()
    assert pixels.shape == (1000, 2)
    assert pixels.mean() == pytest.approx(1000 * float(long.density_mean.mean()))


def test_bands_are_quantiles_around_the_mean_field(result, limit):
    ax = trm.plot.cumulative_count(result, limit, "count")
    mean, line = ax.get_lines()
    assert np.allclose(mean.get_ydata(), result.passed.mean("replica").squeeze())
    assert np.allclose(line.get_ydata(), limit.passed.squeeze())
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == pytest.approx(np.quantile(result.passed[:, -1], 0.95))


def test_wrong_requests_are_explained(result, limit):
    with pytest.raises(trm.InputError, match='no light is named "lite"'):
        trm.plot.queue(result, limit, "lite")
    with pytest.raises(trm.InputError, match="mean-field has no path"):
        trm.plot.space_time(limit, show="path")
    with pytest.raises(trm.InputError, match="give the mean field here"):
        trm.plot.queue(limit, result)
