"""Ranges of ages and years. They include both ends."""

from longevity.domain.base.coercion import checked
from longevity.domain.base.errors import InputError

Span = tuple[int, int]

MAX_AGE = 120

# By the name of the argument, which is also its key in a study. Past these, the work could never be finished.
MOST = {
    "paths": 10**11,
    "bootstraps": 10**8,
    **dict.fromkeys(("refits", "points", "lags", "arch_lags", "max_lags", "max_p", "max_q"), 10**6),
    **dict.fromkeys(("differences", "bandwidth", "frequency", "degree"), 10**5),
    "cores": 4096,
}
# Any other count costs nothing by being large, or is bounded by the data. It need only fit NumPy's integers.
_LARGEST = 2**63 - 1


def span(given: int | Span | None, within: Span, what: str, owner: str, remedy: str = "") -> Span:
    """`given` as (first, last), refused unless it lies inside `within`. None means all of it."""
    if given is None:
        return within
    value = checked(given, int | Span, what)
    first, last = (value, value) if isinstance(value, int) else value
    if first > last:
        raise InputError(f"{what} run backwards, from {first} to {last}. Give ({last}, {first}).", (what,))
    if first < within[0] or last > within[1]:
        raise InputError(
            f"{owner} covers {what} {label(within)}, not {label((first, last))}. "
            + (remedy or f"Choose {what} inside that range."),
            (what,),
        )
    return first, last


def label(bounds: Span) -> str:
    return str(bounds[0]) if bounds[0] == bounds[1] else f"{bounds[0]}-{bounds[1]}"


def at_least(value: int, least: int, name: str) -> int:
    """`value` as a plain int, refused if it is no whole number, is below `least`, or is past its limit."""
    number: int = checked(value, int, name)
    if number < least:
        raise InputError(f"{name} must be {least} or more, not {number}.", (name,))
    require_feasible(number, name)
    return number


def require_feasible(count: int, name: str) -> None:
    # A seed may be as long as a hash. A term costs nothing until it is valued, and then the horizon bounds it.
    if name not in ("seed", "term") and count > (most := MOST.get(name, _LARGEST)):
        raise InputError(f"{name} can be {most:,} at most. Lower it.", (name,))
