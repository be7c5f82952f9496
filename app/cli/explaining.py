"""Bridge a valuation of one stored run to that of another."""

from pathlib import Path

from longevity.domain.base.errors import InputError, listing, unknown
from longevity.domain.hedging.hedge import Hedge
from longevity.domain.results.bridge import Bridge
from longevity.domain.results.valuation import Valuation
from longevity.domain.runs.run import Run

_CHART_FORMATS = (".png", ".svg", ".pdf")


def valued_in(run: Run, name: str | None, option: str) -> Hedge | Valuation:
    """The one of that name, or the run's only one."""
    found = {
        (result.section, result.name): result.object
        for result in run.results
        if isinstance(result.object, Hedge | Valuation)
    }
    chosen = [key for key in found if name in (None, key[1], ".".join(key))]
    if not chosen:
        raise InputError(f"Run {run.id[:12]}: {unknown('valuation or hedge', name, map('.'.join, found))}")
    if len(chosen) > 1:
        raise InputError(f"Run {run.id[:12]} has {listing(map('.'.join, chosen))}. Choose one with {option}.")
    return found[chosen[0]]


def require_chart_format(path: Path) -> None:
    if path.suffix.lower() not in _CHART_FORMATS:
        raise InputError(f"Give the chart a name that ends in {' or '.join(_CHART_FORMATS)}, unlike {path}.")


def write_chart(bridge: Bridge, path: Path) -> None:
    import matplotlib

    matplotlib.use("agg")
    try:
        bridge.plot().figure.savefig(path, dpi=150)  # type: ignore[union-attr]
    except OSError as error:
        raise InputError(f"The chart cannot be written to {path}: {error.strerror}. Name another file.") from None
