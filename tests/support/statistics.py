"""Checks whose tolerance comes from the standard error."""

import numpy as np

# One comparison in 150,000 fails by chance.
SIGMAS = 4.5


def errors_off(samples, truth):
    """The largest distance of a sample mean from the truth, in standard errors."""
    samples = np.asarray(samples, float)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    # An outcome too rare to have been drawn leaves no scatter to measure.
    error = np.where(error > 1e-12, error, 1 / len(samples))
    return float(np.max(np.abs(samples.mean(axis=0) - truth) / error))


def assert_mean(samples, truth):
    """The samples agree with the truth, and are enough to reject one that is 3 % off."""
    assert errors_off(samples, truth) < SIGMAS
    assert errors_off(samples, np.asarray(truth) * 1.03) > SIGMAS
    assert errors_off(samples, np.asarray(truth) * 0.97) > SIGMAS
