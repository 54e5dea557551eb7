import numba
import numpy as np
import pytest
from scipy import stats

from trm_stochastic.solvers.stochastic import random


@numba.njit
def first_blocks(key, replica, blocks):
    totals = np.zeros(len(blocks))
    random.seed_block(blocks[0], random.named_stream(key, replica, np.uint64(0)))
    for index in range(len(blocks)):
        blocks[index] = blocks[max(index - 1, 0)]
        totals[index] = random.refill(blocks[index])
        random.take_logarithms(blocks[index])
    return totals


@pytest.mark.slow
def test_draws_are_exponential_uniform_and_unrelated():
    blocks = np.zeros((2, 8000), random.BLOCK)
    for replica in range(2):
        key = np.random.SeedSequence(1).generate_state(3, "u8")
        totals = first_blocks(key, replica, blocks[replica])
        assert np.allclose(totals, blocks[replica]["wait"].sum(axis=1), rtol=1e-13)
    wait, pick = blocks["wait"].ravel(), blocks["pick"].ravel()
    assert stats.kstest(wait, "expon").pvalue > 1e-4
    assert stats.kstest(wait * 1.01, "expon").pvalue < 1e-4
    assert stats.kstest(pick, "uniform").pvalue > 1e-4
    neighbours = [np.roll(pick, shift) for shift in (0, 1, 16, 256, len(pick) // 2 - 1)]
    correlation = np.corrcoef([wait, *neighbours])
    assert np.abs(np.triu(correlation, 1)).max() < 4.5 / len(pick) ** 0.5
    assert len(np.unique(pick)) == len(pick)


def test_the_logarithm_is_right_to_rounding_error():
    logarithm = numba.njit(lambda xs: np.array([random.logarithm(x) for x in xs]))
    small = np.geomspace(2.0**-53, 0.5, 100_000)
    for xs in (small, 1 - small):
        assert np.allclose(logarithm(xs), np.log(xs), rtol=1e-15, atol=0)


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
