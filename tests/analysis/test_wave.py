import numpy as np
import pytest

import trm_stochastic as trm

from support import build


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scheme", "step"), [("mass-action", 0), ("mass-action", 0.5), ("lax-friedrichs", 0.8)]
)
def test_a_weak_shock_takes_the_shape_of_the_travelling_wave(scheme, step):
    """The modified equation holds where the wave is many cells wide."""
    sides = 0.1, 0.2
    road = build.jump(*sides, length=1400, cells=1400, free_speed=1, jam_density=1, at=100)
    scenario = trm.Scenario(duration=1600, record_every=1600, road=road)
    if scheme == "lax-friedrichs":
        result = trm.analysis.lax_friedrichs(scenario, diffusion=1 / (2 * step), time_step=step)
    else:
        method = "discrete" if step else "mean-field"
        result = trm.simulate(scenario, method=method, time_step=step or None)
    wave = trm.analysis.travelling_wave(road, *sides, at=100, time_step=step, scheme=scheme)
    density = result.density_mean.values[-1]
    # The classical scheme moves odd and even cells apart, which leaves a staircase.
    smooth = np.convolve(np.pad(density, 1, "edge"), [0.25, 0.5, 0.25], "valid")
    assert np.abs(smooth - wave.density(result.x, 1600)).max() < 0.02 * 0.1
    # For a logistic step u from 0 to 1, the integral of u (1 - u) is the width.
    rise = (density - 0.1) / 0.1
    assert np.sum(rise * (1 - rise)) == pytest.approx(wave.width, rel=0.02)


def test_the_widths_that_the_paper_states_are_those_of_a_jump_of_70_percent():
    road = build.road(jam_density=1)
    widths = [
        trm.analysis.travelling_wave(road, 0.2, 0.9, time_step=0.4, scheme=scheme).width
        for scheme in ("mass-action", "lax-friedrichs")
    ]
    assert 5 * np.array(widths) / road.dx == pytest.approx([3.5, 9], abs=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"left": 0.3, "right": 0.1}, "a shock needs a higher density ahead"),
        ({"time_step": 0.6}, "at most 0.5 s"),
        ({"scheme": "lax-friedrichs"}, "time_step: .* needs one"),
        ({"road": build.road(diagram="triangular", capacity=1)}, "greenshields diagram only"),
    ],
)
def test_a_wave_that_does_not_exist_is_refused(keys, message):
    with pytest.raises(trm.InputError, match=message):
        trm.analysis.travelling_wave(**{"road": build.road(), "left": 0.1, "right": 0.3} | keys)
