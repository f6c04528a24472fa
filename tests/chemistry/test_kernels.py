import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gce.chemistry.draws import binomial, return_threshold, uniform
from gce.chemistry.ejecta import deliver


def test_draws_are_uniform_and_independent_of_neighbouring_keys():
    draws = np.array(
        [
            [
                uniform(1, 0, k, 7),
                uniform(2, 0, k, 7),
                uniform(1, 1, k, 7),
                uniform(1, 0, k + 1, 7),
                uniform(1, 0, k, 8),
            ]
            for k in range(5000)
        ]
    )
    assert stats.kstest(draws[:, 0], "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(draws.T)[0, 1:]).max() < 4 / np.sqrt(5000)


def test_skipping_draws_a_binomial():
    counts = np.array([binomial(1, 0, step, 50, 0.1) for step in range(20_000)])
    assert (counts.mean(), counts.var()) == pytest.approx((5.0, 4.5), rel=0.04)
    assert (binomial(1, 0, 0, 50, 1.0), binomial(1, 0, 0, 50, 0.0), binomial(1, 0, 0, 50, 1e-300)) == (50, 0, 0)


def test_stratified_thresholds_are_even_and_unbiased():
    assert abs(sum(return_threshold(5, k, 0, True) < 0.3 for k in range(1000)) - 300) <= 3
    assert stats.kstest([return_threshold(seed, 3, 0, True) for seed in range(2000)], "uniform").pvalue > 0.001


@given(st.integers(0, 2**32))
def test_delivery_conserves_every_species_and_leaves_none_negative(seed):
    random = np.random.default_rng(seed)
    gas, waiting = random.dirichlet(np.full(13, 0.2)), np.zeros(13)
    expected = gas.copy()
    for _ in range(5):
        yields = random.standard_normal(13) * 10 ** random.uniform(-3, 1)
        yields -= yields.mean()
        expected += yields
        deliver(gas, yields, waiting)
        assert gas.min() >= 0
        assert gas.sum() == pytest.approx(1.0, abs=1e-12)
        assert gas + waiting == pytest.approx(expected, abs=1e-12)


def test_yields_wait_until_there_is_gas():
    gas, waiting, yields = np.zeros(13), np.zeros(13), np.array([-0.1, 0.04, 0.06, *[0.0] * 10])
    deliver(gas, yields.copy(), waiting)
    assert not gas.any() and waiting == pytest.approx(yields)
    deliver(gas, np.eye(13)[0], waiting)
    assert not waiting.any() and gas[:3] == pytest.approx([0.9, 0.04, 0.06])
