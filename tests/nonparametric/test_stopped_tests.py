"""Estimates with no family, where survivors left at a vague failure."""

import itertools

import numpy as np
import pytest
from classical import product_limit
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.nonparametric import kaplan_meier, life_table

FAILURES = fl.lr([2, 5, 6], 1, 2)


def test_type2_survivors_stay_until_the_last_failure():
    data, times = fl.censoring.type2(FAILURES, n=7), [1.5, 4.5, 6.5, 7.5, 9]
    found, censored = kaplan_meier(data, times, []), np.arange(7) > 2
    grid = list(itertools.product(*np.linspace(*FAILURES.cut(0), 7).T))
    for k, t in enumerate(times):
        values = [product_limit(np.array([*each, *[max(each)] * 4]), censored, t) for each in grid]
        assert_allclose(found[k].cut(0), [min(values), max(values)])
        for end, sample in zip(found[k].cut(0), found[k].witness(0), strict=True):
            assert product_limit(sample, censored, t) == pytest.approx(end)
            assert (sample[3:] == sample[:3].max()).all()
    assert np.all(found.proven(0))


def test_a_progressive_test_is_proven_only_if_its_withdrawals_are_exact():
    with pytest.warns(fl.FitWarning, match="hold them at those failures' peaks"):
        assert not np.any(kaplan_meier(fl.censoring.progressive(FAILURES, [2, 0, 1]), 5).proven(0))
    exact = kaplan_meier(fl.censoring.progressive([2, 5, 6], [2, 0, 1]), 5)
    assert exact.cut(0) == pytest.approx((5 / 6 * 2 / 3,) * 2)
    assert all(exact.proven(0))


def test_a_life_table_needs_the_stop_within_one_interval():
    data = fl.censoring.type2(FAILURES, n=7)  # which stops between 5 and 8
    table = life_table(data, [0, 4.5, 9])
    assert_allclose(table["reliability"].cut(0), [[5 / 7, 6 / 7 * 2 / 4], [6 / 7, 5 / 7 * 2 / 3]])
    for stopped in data, fl.censoring.progressive(FAILURES, [0, 0, 1]):
        with pytest.raises(fl.DataError, match="survivors may have left at this failure"):
            life_table(stopped, [0, 7, 9])
