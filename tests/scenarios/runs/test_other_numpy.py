"""A run must verify with a NumPy whose samplers give other numbers for a seed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import longevity as lg
from longevity.analytics.execution.transport import packed, serve, unpacked
from longevity.analytics.mortality.bootstrapping import _Refitter
from longevity.domain.base import kept_draws, random_numbers, ziggurat
from longevity.domain.base.random_numbers import Random
from longevity.domain.models.fitted import Bootstrap
from support import any_model_warnings, danish, project, small_study


class LaterGenerator(np.random.Generator):
    """Each sampler takes one word more than it did."""


def skipping(name):
    sampler = getattr(np.random.Generator, name)
    return lambda self, *given, **named: (self.bit_generator.random_raw(), sampler(self, *given, **named))[1]


for name in ("binomial", "poisson", "integers", "standard_normal", "random"):
    setattr(LaterGenerator, name, skipping(name))


@pytest.fixture
def upgrade(monkeypatch):
    def to_later_numpy():
        monkeypatch.setattr(np.random, "Generator", LaterGenerator)
        monkeypatch.setattr(np, "__version__", "9.0")
        random_numbers.numpy_keeps_its_streams.cache_clear()

    yield to_later_numpy
    random_numbers.numpy_keeps_its_streams.cache_clear()


@pytest.fixture(scope="module")
def cbd():
    return lg.fit(lg.CBD(), danish("male", (60, 80)))


@given(st.integers(0, 2**40), st.integers(0, 30_000))
def test_the_fixed_definitions_are_numpys(seed, count):
    theirs, bits = np.random.default_rng(seed), np.random.PCG64(seed)
    np.testing.assert_allclose(ziggurat.normals(bits, count), theirs.standard_normal(count), rtol=1e-12)
    np.testing.assert_array_equal(ziggurat.uniforms(bits, 5), theirs.random(5))


def test_a_seed_gives_what_numpy_gives():
    ours, theirs, means = Random(7), np.random.default_rng(7), np.linspace(0.1, 900, 51)
    np.testing.assert_array_equal(ours.choice(means, 7), theirs.choice(means, 7))
    np.testing.assert_array_equal(ours.poisson(means), theirs.poisson(means))
    np.testing.assert_array_equal(ours.binomial(np.full(51, 1000), means / 1000), theirs.binomial(1000, means / 1000))
    np.testing.assert_array_equal(ours.integers(9, (2, 3)), theirs.integers(9, size=(2, 3)))
    np.testing.assert_array_equal(ours.standard_normal((3, 2)), theirs.standard_normal((3, 2)))


def test_every_sampler_survives_an_upgrade(cbd, men, store, upgrade):
    with any_model_warnings():
        results = {
            "binomial": lg.bootstrap(cbd, 3, 1),
            "poisson": lg.bootstrap(lg.fit(lg.LeeCarter(), men), 3, 1),
            "resampled": lg.bootstrap(cbd, 3, 1, method="residual"),
            "backtest": lg.backtest([lg.CBD(), lg.LeeCarter()], men, origins=[2005], horizon=3, paths=100),
            "paths": project(cbd),
        }
    lg.record_run(results, store)
    assert lg.verify(store).notes == ()
    upgrade()
    assert lg.bootstrap(cbd, 3, 1) != results["binomial"]
    found = lg.verify(store, tolerance=1e-9)
    assert found.passed, found
    assert "and 1 more: was made again from the draws that the run kept" in found.notes[0]


def test_kept_draws_hide_no_other_difference(cbd, store, upgrade):
    run = lg.record_run({"model": lg.bootstrap(cbd, 3, 1)})
    *earlier, last = run.computations
    store.save(run.replace(computations=(*earlier, last.replace(result=lg.bootstrap(cbd, 3, 2)))))
    upgrade()
    assert lg.verify(store).verdict == "different"


def test_a_run_that_kept_no_draws_is_told_the_cause(cbd, store, upgrade, monkeypatch):
    monkeypatch.setattr(kept_draws, "MOST_KEPT", 1000)
    run = lg.record_run({"model": lg.bootstrap(cbd, 3, 1)}, store)
    upgrade()
    found = lg.verify(store)
    assert found.verdict == "different"
    assert "NumPy's binomial sampler" in found.summary
    assert f"Verify it with NumPy {run.software['numpy']} in place of 9.0" in found.summary


def test_a_reused_step_keeps_its_draws(store, tmp_path, upgrade):
    study = small_study(tmp_path, ('type = "cbd"', 'type = "cbd", bootstrap = { refits = 3, seed = 1 }'))
    with any_model_warnings():
        first, second = (lg.run_study(study, store) for _ in range(2))
    assert all(one.reused for one in second.computations if one.draws)
    assert [one.draws for one in second.computations] == [one.draws for one in first.computations]
    upgrade()
    assert lg.verify(store)


def test_draws_come_back_from_another_process(cbd):
    work = _Refitter(cbd, Bootstrap(3, 1, "semiparametric"), 2)
    with kept_draws.logging_draws() as drawn:
        for outcome in unpacked(serve(packed(work), packed([0, 1, 2]))):
            outcome.here()
    assert drawn.kept() == lg.record_run({"model": lg.bootstrap(cbd, 3, 1)}).computations[-1].draws
    assert drawn.kept().sizes.tolist() == [21 * 39] * 3
