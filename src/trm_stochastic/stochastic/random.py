"""Random numbers whose state fits in registers: Doty-Humphrey's SFC64, as in NumPy.

A stream is a tuple. Each draw returns its number and the stream that follows.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from trm_stochastic.arrays import Records
from trm_stochastic.stochastic.jit import inlined, kernel

Word = np.uint64
Stream = tuple[Word, Word, Word, Word]

# What one event needs: an exponential number for when, and a uniform one for which.
DRAW = np.dtype([("wait", "f8"), ("pick", "f8")], align=True)
DRAWS_PER_BLOCK = 256


def _ziggurat_edges() -> Any:
    """Marsaglia and Tsang's (2000) 256 layers of equal area under exp(-x), widest first."""
    tail_start = 7.69711747013104972
    area = (tail_start + 1) * math.exp(-tail_start)
    edges = [tail_start + 1, tail_start]
    while len(edges) < 256:
        edges.append(-math.log(area / edges[-1] + math.exp(-edges[-1])))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-_EDGES)


@inlined
def bits(stream: Stream) -> tuple[Word, Stream]:
    a, b, c, counter = stream
    word = a + b + counter
    rotated = (c << uint64(24)) | (c >> uint64(40))
    return word, (b ^ (b >> uint64(11)), c + (c << uint64(3)), rotated + word, counter + uint64(1))


@inlined
def _fraction(word: Word) -> float:
    """The top 53 bits as a number strictly between 0 and 1."""
    return float(np.int64((word >> uint64(11)) | uint64(1))) * 2.0**-53


@inlined
def uniform(stream: Stream) -> tuple[float, Stream]:
    word, stream = bits(stream)
    return _fraction(word), stream


@inlined
def exponential(stream: Stream) -> tuple[float, Stream]:
    while True:
        word, stream = bits(stream)
        layer = word & uint64(255)
        above = layer + uint64(1)
        x = _fraction(word) * _EDGES[layer]
        if x < _EDGES[above]:
            return x, stream
        height, stream = uniform(stream)
        if layer == 0:
            return _EDGES[1] - math.log(height), stream
        if _HEIGHTS[layer] + height * (_HEIGHTS[above] - _HEIGHTS[layer]) < math.exp(-x):
            return x, stream


@kernel
def replica_stream(key: Any, replica: int) -> Stream:
    """The stream of one replica, from three words that stand for the seed."""
    step = uint64(replica) * uint64(0x9E3779B97F4A7C15)
    stream = (_mixed(key[0] + step), _mixed(key[1] + step), _mixed(key[2] + step), uint64(1))
    for _ in range(12):
        stream = bits(stream)[1]
    return stream


@kernel
def _mixed(word: Word) -> Word:
    """SplitMix64's finaliser. It is one to one, so no two replicas start alike."""
    word = (word ^ (word >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> uint64(27))) * uint64(0x94D049BB133111EB)
    return word ^ (word >> uint64(31))


@kernel
def refill(draws: Records, words: Any) -> None:
    """Draw for a block of events at once, from the stream that is kept in `words`."""
    stream = words[0], words[1], words[2], words[3]
    for draw in draws:
        draw.wait, stream = exponential(stream)
        draw.pick, stream = uniform(stream)
    words[0], words[1], words[2], words[3] = stream
