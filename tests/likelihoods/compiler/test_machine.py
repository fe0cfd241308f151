"""Formulas as machine code, against NumPy and mpmath."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fuzzylife.likelihoods.compiler import formula as f
from fuzzylife.likelihoods.compiler import functions
from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.machine import Evaluator

X = f.variable("x")
inf, nan = np.inf, np.nan


def evaluate(results, x):
    return Evaluator(results, [X])(x)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p", "sqrt", "floor"])
def test_elementary_functions_over_all_the_floats(name):
    sizes = np.append(np.geomspace(1e-320, 1e308, 3001), np.random.default_rng(0).uniform(0, 707, 1000))
    x = np.concatenate([sizes, -sizes, 1 + sizes[1400:1530], [0, -1, inf, -inf, nan]])
    with np.errstate(all="ignore"):
        assert_allclose(evaluate([getattr(f, name)(X)], x)[0], getattr(np, name)(x), rtol=1e-15, atol=3e-308)


def test_derivatives_of_every_operation():
    def mixed(x, m):
        return m.log1p(m.exp(-x) * m.sqrt(x)) / (2 - m.expm1(x / 7)) + m.log(3 + x * x) - 1 / x

    x = [0.1, 0.9, 4.0]
    (first,) = derivatives([mixed(X, f)], {X: 1})
    expected = [[float(mp.diff(lambda t: mixed(t, mp), each, n)) for each in x] for n in (1, 2)]
    assert_allclose(evaluate([first, *derivatives([first], {X: 1})], x), expected, rtol=1e-12)


def test_a_branch_that_is_not_taken_spoils_nothing():
    guarded = f.where(X > 0, f.sqrt(X), 2 * X)
    assert evaluate([guarded, *derivatives([guarded], {X: 1})], [-1, 0, 4]).tolist() == [
        [-2, 0, 2],
        [2, 2, 0.25],
    ]


def test_a_special_function_s_second_derivative_is_found_numerically():
    (first,) = derivatives([functions.log_gamma(X)], {X: 1})
    x = [0.01, 1.0, 14.9, 300.0]
    expected = [[float(mp.polygamma(n, each)) for each in x] for n in (0, 1)]
    assert_allclose(evaluate([first, *derivatives([first], {X: 1})], x), expected, rtol=1e-9)


def test_equal_formulas_are_one_object_even_after_pickling():
    formula = f.exp(X) * 2 + functions.normal_tail(X)
    assert pickle.loads(pickle.dumps(formula)) is formula is f.exp(X) * 2 + functions.normal_tail(X)
    with pytest.raises(TypeError, match="branch with where"):
        max(X, formula)


def test_threads_that_build_one_formula_get_one_object():
    def built(_):
        return [f.exp(f.variable("shared") * k) + k for k in range(2, 3000)]

    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            first, *others = pool.map(built, range(4))
    finally:
        sys.setswitchinterval(usual)
    assert all(each == first for each in others)
