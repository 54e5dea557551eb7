"""The statistical checks themselves fail when they should."""

import numpy as np
import pytest

from support.statistics import assert_mean, assert_mean_over_time

TRUTH = np.array([10.0, 2.0, 0.0])


def samples(deviations):
    return np.random.default_rng(1).normal(TRUTH, deviations, (10_000, 3))


def test_precise_components_pass_beside_one_that_is_zero():
    assert_mean(samples([1, 0.2, 0]), TRUTH)


def test_a_precise_component_does_not_cover_for_a_noisy_one():
    with pytest.raises(AssertionError, match=r"too few samples for the components \[\[1\]\]"):
        assert_mean(samples([1, 5, 0]), TRUTH)


@pytest.mark.parametrize("factors", [[1.03, 1, 1], [1, 0.97, 1]])
def test_one_component_that_is_3_percent_off_fails(factors):
    with pytest.raises(AssertionError):
        assert_mean(samples([1, 0.2, 0]) * factors, TRUTH)


def test_a_fixed_start_does_not_cover_for_noisy_records():
    with pytest.raises(AssertionError, match="too few samples"):
        assert_mean_over_time(samples([0, 5, 0]), TRUTH)
