"""Objects to store, and a comparison that does not rely on ids."""

import duckdb
import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import longevity as lg
from longevity.domain.base.records import Record
from support import book_of, danish, project


def assert_same_bits(left, right):
    """Field by field, and without the help of ids."""
    assert type(left) is type(right)
    if isinstance(left, np.ndarray):
        assert (left.dtype, left.shape, left.tobytes()) == (right.dtype, right.shape, right.tobytes())
    elif isinstance(left, Record):
        assert_same_bits(left.field_values(), right.field_values())
    elif isinstance(left, tuple):
        for pair in zip(left, right, strict=True):
            assert_same_bits(*pair)
    elif hasattr(left, "items"):
        assert_same_bits(tuple(left.items()), tuple(right.items()))
    else:
        assert repr(left) == repr(right)


def run_named(path, study):
    """From the file itself: a Store would first migrate a copy of an old one."""
    with duckdb.connect(path, read_only=True) as bare:
        [(run,)] = bare.execute("select run_id from runs where study = ?", [study]).fetchall()
    return run


names = st.text(st.characters(codec="utf-8"), min_size=1).filter(lambda text: text == text.strip("\0").strip())
amounts = st.floats(0, allow_infinity=False)


@st.composite
def surfaces(draw):
    ages, years = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    deaths, exposures = (draw(arrays(float, (ages, years), elements=amounts | st.just(np.nan))) for _ in range(2))
    return lg.MortalitySurface.from_arrays(
        draw(names),
        ages=range(ages),
        years=range(years),
        deaths=deaths,
        exposures=exposures,
        open_ended=draw(st.booleans()),
    )


books = st.lists(st.tuples(names, st.integers(0, 119), amounts), min_size=1, max_size=4).map(
    lambda rows: book_of(*rows)
)
forwards = st.builds(lg.QForward, names, st.integers(0, 119), st.integers(1), st.none() | st.floats(0, 1), amounts)
portfolios = st.lists(st.tuples(books | forwards, amounts), min_size=1, max_size=3).map(
    lambda held: lg.Portfolio.of(*held)
)
projections = st.integers(0, 2**70).map(lambda seed: project(lg.fit(lg.CBD(), danish("male")), 3, 2, seed))
entities = surfaces() | portfolios | projections | st.floats(-0.4, 0.4).map(lg.YieldCurve.flat)
