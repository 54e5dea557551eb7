import numba
import numpy as np
from scipy import stats

from trm_stochastic.stochastic import random


@numba.njit
def refill(draws, words):
    random.refill(draws, words)


def test_draws_are_exponential_uniform_and_unrelated():
    draws = np.zeros(4_000_000, random.DRAW)
    refill(draws, np.random.SFC64(1).state["state"]["state"])
    wait, pick = draws["wait"], draws["pick"]
    assert stats.kstest(wait, "expon").pvalue > 1e-4
    assert stats.kstest(wait[wait > 7] - 7, "expon").pvalue > 1e-4
    assert stats.kstest(pick, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(wait, pick)[0, 1]) < 4.5 / len(draws) ** 0.5
    assert stats.kstest(wait * 1.01, "expon").pvalue < 1e-4


def test_the_generator_is_numpys_sfc64():
    @numba.njit
    def first_words(state, count):
        stream, words = (state[0], state[1], state[2], state[3]), np.zeros(count, np.uint64)
        for index in range(count):
            words[index], stream = random.bits(stream)
        return words

    generator = np.random.SFC64(7)
    ours = first_words(generator.state["state"]["state"], 100)
    assert (ours == generator.random_raw(100)).all()
