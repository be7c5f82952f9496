"""Choose the lives whose deaths are simulated, so that a few thousand carry the sampling risk of any number."""

import numpy as np

from longevity.domain.base.arrays import FloatArray, IntArray


def representatives(amounts: FloatArray, counts: FloatArray, lives: int) -> tuple[IntArray, FloatArray]:
    """For each member, or each model point of `counts` people: how many are simulated, and the weight of their chance.

    A person's part in the variance goes with the square of the amount. Each is chosen with the probability
    `p = min(1, amount² / threshold)`, at even steps through the members as they are ordered, and the threshold makes
    those add up to `lives`. A weight of `1 / sqrt(p)` then keeps the variance (Horvitz and Thompson, 1952). So the
    largest count one by one, and each of the others stands for many, with the size of the smallest that counts alone.
    """
    from scipy.optimize import brentq

    squares = np.square(amounts / (amounts.max() or 1))
    if counts[squares > 0].sum() <= lives:
        return np.where(squares > 0, counts, 0).astype(np.int64), np.ones(amounts.size)

    def probabilities(log_threshold: float) -> FloatArray:
        return np.asarray(np.minimum(squares / np.exp(log_threshold), 1))

    lowest, highest = np.log(squares[squares > 0].min()), np.log(counts.sum())
    chances = probabilities(brentq(lambda log: float(counts @ probabilities(log) - lives), lowest, highest))
    is_certain = chances == 1
    steps = np.diff(np.floor(np.cumsum(np.where(is_certain, 0, counts * chances)) + 0.5), prepend=0)
    chosen = np.where(is_certain, counts, np.minimum(steps, counts)).astype(np.int64)
    return chosen, np.where(chosen > 0, 1 / np.sqrt(np.where(chances > 0, chances, 1)), 1)
