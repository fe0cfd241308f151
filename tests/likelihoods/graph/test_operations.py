"""Each operation as a formula: its value against PyTensor's, and its slope against mpmath's."""

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode

from fuzzylife.likelihoods.compiler.analysis.rearranging import rearranged
from fuzzylife.likelihoods.compiler.derivatives import derivatives
from fuzzylife.likelihoods.compiler.formula import variable
from fuzzylife.likelihoods.compiler.machine import Evaluator
from fuzzylife.likelihoods.graph.translation import Translation

X, SIZES = variable("x"), np.array([1e-9, 0.03, 0.3, 0.5, 0.9, 1.5, 2.5, 7.3, 24.0])
POINTS = np.concatenate([-SIZES, [0], SIZES])
# PyTensor's, and mpmath's if it is smooth.
OPERATIONS = {
    **{
        name: (getattr(pt, name), getattr(mp, name)) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{name: (getattr(pt, name), getattr(mp, name)) for name in ("erf", "erfc", "log10", "sigmoid", "gamma")},
    **{
        f"arc{name}": (getattr(pt, f"arc{name}"), getattr(mp, f"a{name}"))
        for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    },
    **{name: (getattr(pt, name), None) for name in ("floor", "ceil", "trunc", "sign", "abs", "log2", "exp2")},
    "erfcx": (pt.erfcx, lambda x: mp.exp(x * x) * mp.erfc(x)),
    "gammaln": (pt.gammaln, lambda x: mp.log(abs(mp.gamma(x)))),
    "softplus": (pt.softplus, lambda x: mp.log1p(mp.exp(x))),
    "round to even": (pt.round, None),
    "round away": (lambda x: pt.round(x, "half_away_from_zero"), None),
    "remainder": (lambda x: x % 0.7 + x // -0.7, None),
    "cast": (lambda x: x.astype("int64") + x.astype("bool") + (x > 1).astype("int8"), None),
    "arctan2": (lambda x: pt.arctan2(x, 1 - x * x), lambda x: mp.atan2(x, 1 - x * x)),
    "odd power": (lambda x: x**11, lambda x: x**11),
    "even power": (lambda x: (1 + x) ** -10, lambda x: (1 + x) ** -10),
    "Bessel": (lambda x: pt.iv(2.5, x * x), lambda x: mp.besseli(2.5, x * x)),
    "Bessel's order": (lambda x: pt.iv(x * x / 99, 3.0 + 0 * x), lambda x: mp.besseli(x * x / 99, 3)),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation(name):
    (in_pytensor, precise), x = OPERATIONS[name], pt.dvector()
    formula = rearranged(Translation({x: np.array([X])}).one(in_pytensor(x)))
    values, slopes = Evaluator([formula, *derivatives([formula], {X: 1})], [X])(POINTS)
    with np.errstate(all="ignore"):
        expected = in_pytensor(x).eval({x: POINTS}, mode=Mode("py", None))
    known = POINTS > 0 if name.startswith("gamma") else np.full(len(POINTS), True)
    assert_allclose(values[known], expected[known], rtol=1e-12)
    if precise:
        known &= np.isfinite(expected) & (POINTS != 0)
        with mp.workdps(300):
            expected = [float(mp.diff(precise, each)) for each in POINTS[known]]
        assert_allclose(slopes[known], expected, rtol=1e-7, atol=1e-12)
