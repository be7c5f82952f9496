"""The one source of random numbers.

NumPy may change what a sampler gives for a seed, as 2.5 did for the binomial. So whole numbers are logged for a run to
keep. Uniform and normal ones are too many for that, and are held to a fixed definition instead.
"""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from longevity.domain.base import ziggurat
from longevity.domain.base.arrays import AnyArray, FloatArray, IntArray
from longevity.domain.base.kept_draws import Draw, log_draws, replayed

Shape = int | tuple[int, ...]
# Enough to reach every branch of the ziggurat.
_TRIAL_DRAWS = 20_000


class Random:
    """The numbers of NumPy's `default_rng(SeedSequence(seed, spawn_key=stream))`."""

    def __init__(self, seed: int | Sequence[int] | None, stream: tuple[int, ...] = ()) -> None:
        self._bits = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=stream))
        self._numpy = np.random.Generator(self._bits)

    def random(self, shape: Shape) -> FloatArray:
        if numpy_keeps_its_streams():
            return self._numpy.random(shape)
        return ziggurat.uniforms(self._bits, int(np.prod(shape))).reshape(shape)

    def standard_normal(self, shape: Shape) -> FloatArray:
        if numpy_keeps_its_streams():
            return self._numpy.standard_normal(shape)
        return ziggurat.normals(self._bits, int(np.prod(shape))).reshape(shape)

    def poisson(self, means: FloatArray) -> IntArray:
        return self._logged("poisson", means.sum(), means.shape, lambda: self._numpy.poisson(means))

    def binomial(self, trials: IntArray, chances: FloatArray) -> IntArray:
        means = trials * chances
        return self._logged("binomial", means.sum(), means.shape, lambda: self._numpy.binomial(trials, chances))

    def integers(self, below: int, size: tuple[int, ...]) -> IntArray:
        mean = math.prod(size) * (below - 1) / 2
        return self._logged("integers", mean, size, lambda: self._numpy.integers(below, size=size))

    def choice(self, values: FloatArray, size: int) -> FloatArray:
        """With replacement."""
        return values[self.integers(values.size, (size,))]

    def _logged(self, sampler: str, mean: float, shape: tuple[int, ...], sample: Callable[[], AnyArray]) -> IntArray:
        before = self._state
        draw = replayed(sampler, before, mean, math.prod(shape))
        if draw is None:
            values = sample().ravel()
            draw = Draw(sampler, before, self._state, float(mean), values)
        self._state = draw.state_after
        log_draws([draw])
        return draw.values.reshape(shape)

    @property
    def _state(self) -> str:
        state = self._bits.state
        parts = (state["state"]["state"], state["state"]["inc"], state["has_uint32"], state["uinteger"])
        return " ".join(f"{part:x}" for part in parts)

    @_state.setter
    def _state(self, text: str) -> None:
        place, step, has_half_word, half_word = (int(part, 16) for part in text.split())
        self._bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": place, "inc": step},
            "has_uint32": has_half_word,
            "uinteger": half_word,
        }


@functools.cache
def numpy_keeps_its_streams() -> bool:
    """Whether its uniform and normal numbers are still those of the fixed definition. Its own are much quicker."""
    theirs, bits = np.random.Generator(np.random.PCG64(0)), np.random.PCG64(0)
    same_normals = np.allclose(theirs.standard_normal(_TRIAL_DRAWS), ziggurat.normals(bits, _TRIAL_DRAWS), 1e-10, 0)
    return same_normals and np.array_equal(theirs.random(_TRIAL_DRAWS), ziggurat.uniforms(bits, _TRIAL_DRAWS))
