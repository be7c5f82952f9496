"""Ticks without those beyond an axis's ends, which matplotlib would make and measure at some cost.

Import this only to draw: it imports matplotlib.
"""

from collections.abc import Sequence

from matplotlib.ticker import Locator, LogLocator, MaxNLocator


class _InView(Locator):
    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        slack = 1e-10 * (high - low)
        return [tick for tick in super().tick_values(vmin, vmax) if low - slack <= tick <= high + slack]


class RoundTicks(_InView, MaxNLocator):
    pass


class LogTicks(_InView, LogLocator):
    pass
