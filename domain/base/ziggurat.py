"""Uniform and normal numbers from PCG64's raw bits, which alone NumPy promises never to change.

They are those of NumPy 2.0 to 2.5, the normal ones to within rounding. They stand in for any later others.
"""

import functools
import math

import numpy as np

from longevity.domain.base.arrays import AnyArray, FloatArray

_LAYERS = 256
# Where the tail begins, if the layers are to have equal areas (Marsaglia and Tsang, 2000).
_TAIL = 3.6541528853610088


def uniforms(bits: np.random.PCG64, count: int) -> FloatArray:
    return _as_uniform(bits.random_raw(count))


def _as_uniform(words: AnyArray) -> FloatArray:
    """The top 53 bits, as a fraction."""
    return np.asarray((words >> np.uint64(11)) * 2.0**-53)


def _density(x: float) -> float:
    return math.exp(-x * x / 2)


@functools.cache
def _layers() -> tuple[FloatArray, FloatArray]:
    """Each one's width, and how much of that lies wholly under the density. Layer 0 is the base, and 1 the top."""
    area = _TAIL * _density(_TAIL) + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    while len(edges) < _LAYERS - 1:
        edges.append(math.sqrt(-2 * math.log(_density(edges[-1]) + area / edges[-1])))
    edges.reverse()
    return np.array([area / _density(_TAIL), *edges]), np.array([_TAIL, 0.0, *edges[:-1]])


def normals(bits: np.random.PCG64, count: int) -> FloatArray:
    """By the ziggurat method of Marsaglia and Tsang (2000). A word gives a layer, a sign and a point in the layer."""
    widths, safe_widths = _layers()
    start = bits.state
    # About one word in 45 goes to a second test, or is rejected.
    words = bits.random_raw(count + count // 10 + 1000)
    layers = (words & np.uint64(0xFF)).astype(np.int64)
    sizes = ((words >> np.uint64(9)) & np.uint64(2**52 - 1)) * 2.0**-52 * widths[layers]
    is_negative = (words >> np.uint64(8)) & np.uint64(1) == 1
    fractions = _as_uniform(words)

    gives_a_number, words_taken = np.full(words.size, True), np.ones(words.size, np.int64)
    for at in np.flatnonzero(sizes[:-100] >= safe_widths[layers[:-100]]).tolist():
        if not gives_a_number[at]:
            continue
        if layer := layers[at]:
            low, high = _density(widths[layer]), _density(safe_widths[layer])
            gives_a_number[at] = low + (high - low) * fractions[at + 1] < _density(sizes[at])
            words_taken[at] = 2
        else:
            sizes[at], words_taken[at] = _in_the_tail(fractions[at + 1 :])
            is_negative[at] = int(words[at]) >> 17 & 1
        gives_a_number[at + 1 : at + words_taken[at]] = False

    chosen = np.flatnonzero(gives_a_number)[:count]
    bits.state = start
    bits.random_raw(int(chosen[-1] + words_taken[chosen[-1]]) if count else 0, output=False)
    return np.where(is_negative, -sizes, sizes)[chosen]


def _in_the_tail(fractions: FloatArray) -> tuple[float, int]:
    """Marsaglia's (1964) pairs of exponentials: the number, and the words taken with the one that led here."""
    at = 0
    while True:
        beyond, test = -math.log1p(-fractions[at]) / _TAIL, -math.log1p(-fractions[at + 1])
        at += 2
        if 2 * test > beyond * beyond:
            return _TAIL + beyond, 1 + at
