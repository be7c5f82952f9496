"""The threshold VECM and its test, beside tsDyn, on the indices of England and Wales and of Canada."""

import functools

import numpy as np
from peers import long_history
from timing import against, timed

import longevity as lg

# Where tsDyn's grid ends up on this data.
_BETA = 0.9663


@functools.cache
def _indices():
    model = lg.fit(lg.LeeCarter(), long_history(), long_history("CAN"))
    return lg.fit_dependence(lg.VECM(lags=3), model, remove_outliers=True).series


def threshold_vecm(peers):
    series = _indices()
    seconds, ours = timed(lambda: lg.fit_dependence(lg.ThresholdVECM(lags=3), series), 19)

    def compare(theirs):
        at_theirs = lg.ThresholdVECM(lags=3, beta=theirs["beta"], thresholds=theirs["threshold"])
        gap = abs(lg.fit_dependence(at_theirs, series).sum_of_squares - theirs["sum_of_squares"])
        text = f"sum of squares {ours.sum_of_squares:.2f}, theirs {theirs['sum_of_squares']:.2f}"
        text += f"; {gap:.0e} apart at their beta and threshold"
        return text, ours.sum_of_squares <= theirs["sum_of_squares"] and gap < 1e-6

    theirs = peers.r("tsDyn", "threshold_vecm", indices=series.values)
    yield against("Threshold VECM, 300 betas, every threshold", seconds, "tsDyn", theirs, 100, compare)


def hansen_seo(peers, bootstraps=1000):
    linear = lg.fit_dependence(lg.VECM(lags=3), _indices())
    seconds, ours = timed(lambda: lg.threshold_test(linear, bootstraps=bootstraps, beta=_BETA), 19)

    def compare(theirs):
        gap, error = (
            abs(ours.statistic - theirs["statistic"]),
            np.sqrt(2 * ours.p_value * (1 - ours.p_value) / bootstraps),
        )
        text = f"statistics {gap:.0e} apart; p {ours.p_value:.3f}, theirs {theirs['p_value']:.3f}"
        return text, gap < 1e-6 and abs(ours.p_value - theirs["p_value"]) < 4 * error

    theirs = peers.r("tsDyn", "hansen_seo", indices=_indices().values, bootstraps=bootstraps, beta=_BETA)
    yield against(f"Hansen-Seo test, {bootstraps:,} bootstraps", seconds, "tsDyn", theirs, 100, compare)


JOBS = {job.__name__: job for job in (threshold_vecm, hansen_seo)}
