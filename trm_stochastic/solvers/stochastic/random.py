"""Random numbers from Doty-Humphrey's SFC64, as in NumPy, drawn a block at a time.

A stream is a tuple. Each draw returns its number and the stream that follows. A block is filled
from several streams side by side, in loops that the compiler turns into vector instructions.
"""

import math
from typing import Any

import numpy as np
from numpy import float64, uint64

from trm_stochastic.solvers.jit import fused, inlined, kernel

Word = np.uint64
Stream = tuple[Word, Word, Word, Word]

DRAWS_PER_BLOCK = 256
_LANES = 16
# An event needs an exponential number for when, and a uniform one for which.
BLOCK = np.dtype(
    [
        ("wait", "f8", DRAWS_PER_BLOCK),
        ("pick", "f8", DRAWS_PER_BLOCK),
        ("survival", "f8", DRAWS_PER_BLOCK),  # e^-wait
        ("ticket", "u4", DRAWS_PER_BLOCK),  # these two are the thinning sampler's use of the pick
        ("fraction", "f8", DRAWS_PER_BLOCK),
        ("products", "f8", _LANES),
        *((word, "u8", _LANES) for word in ("a", "b", "c", "counter")),
    ]
)

GOLDEN_STEP = uint64(0x9E3779B97F4A7C15)  # between the words that SplitMix64 mixes
_MANTISSA = uint64(2**52 - 1)
_ONE, _ROOT_OF_HALF, _TWO_TO_52 = np.array([1, math.sqrt(0.5), 2.0**52]).view(uint64)


@inlined
def bits(stream: Stream) -> tuple[Word, Stream]:
    a, b, c, counter = stream
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return word, (b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1))


@inlined
def uniform(stream: Stream) -> tuple[float, Stream]:
    """A number strictly between 0 and 1, from the top 52 bits."""
    word, stream = bits(stream)
    return uint64((word >> uint64(12)) | _ONE).view(float64) - (1 - 2.0**-53), stream


@inlined
def uniform_from(record: Any) -> float:
    """The same, from a record that keeps its stream in the fields a, b, c and counter."""
    number, stream = uniform((record.a, record.b, record.c, record.counter))
    record.a, record.b, record.c, record.counter = stream
    return number


@inlined
def logarithm(x: float) -> float:
    """To rounding error, for a normal x > 0. Unlike the library's, it vectorises."""
    # x = 2^exponent * m with m within a factor sqrt(2) of 1, and log m = 2 artanh s.
    shifted = float64(x).view(uint64) + (_ONE - _ROOT_OF_HALF)
    exponent = uint64((shifted >> uint64(52)) | _TWO_TO_52).view(float64) - (2.0**52 + 1023)
    m = uint64((shifted & _MANTISSA) + _ROOT_OF_HALF).view(float64)
    s = (m - 1) / (m + 1)
    z = s * s
    w = z * z  # two short chains in place of one long one
    even = fused(w, fused(w, fused(w, fused(w, 2 / 17, 2 / 13), 2 / 9), 2 / 5), 2.0)
    odd = fused(w, fused(w, fused(w, fused(w, 2 / 19, 2 / 15), 2 / 11), 2 / 7), 2 / 3)
    return fused(exponent, math.log(2), s * fused(z, odd, even))


@kernel
def named_stream(key: Any, replica: int, name: Word) -> Stream:
    """One of a replica's streams, from three words that stand for the seed."""
    step = uint64(replica) * GOLDEN_STEP
    stream = (mixed(key[0] + step), mixed(key[1] + step), mixed(key[2] + name), uint64(1))
    for _ in range(12):
        stream = bits(stream)[1]
    return stream


@inlined
def word_stream(word: Word) -> Stream:
    return mixed(word), mixed(word + uint64(1)), mixed(word + uint64(2)), uint64(1)


@kernel
def mixed(word: Word) -> Word:
    """SplitMix64's finaliser. It is one to one, so no two replicas start alike."""
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@kernel
def seed_block(block: Any, stream: Stream) -> None:
    for words in (block.a, block.b, block.c, block.counter):
        for lane in range(_LANES):
            word, stream = bits(stream)
            words[lane] = mixed(word)


@inlined
def refill(block: Any) -> float:
    """Draw all but the waits themselves. Returns their sum."""
    a, b, c, counter, products = block.a, block.b, block.c, block.counter, block.products
    for lane in range(_LANES):
        products[lane] = 1
    for first in range(0, DRAWS_PER_BLOCK, _LANES):
        for lane in range(_LANES):
            survival, stream = uniform((a[lane], b[lane], c[lane], counter[lane]))
            block.pick[first + lane], (a[lane], b[lane], c[lane], counter[lane]) = uniform(stream)
            block.survival[first + lane] = survival
            products[lane] *= survival
    # This is about e^-256. To underflow it would have to be 28 deviations off.
    product = 1.0
    for lane in range(_LANES):
        product *= products[lane]
    return -logarithm(product)


@inlined
def take_logarithms(block: Any) -> None:
    for draw in range(DRAWS_PER_BLOCK):
        block.wait[draw] = -logarithm(block.survival[draw])
