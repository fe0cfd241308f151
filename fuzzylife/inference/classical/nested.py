"""The likelihood-ratio test of a model against a larger one that holds it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy  # which loads a subpackage only once it is used
from scipy import special

from fuzzylife.data.lifedata import have_same_rows
from fuzzylife.inference.classical.curvature import irregularity
from fuzzylife.inference.classical.mle import MLE
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.search.mode import Peak
from fuzzylife.public import public
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_MATCHED = 1e-5  # the root mean square difference of the units' log-likelihoods
_AT_LIMIT = 1e-3  # a parameter's effect there, against its effect at its estimate


@public
def likelihood_ratio_test(first: MLE[Model], second: MLE[Model]) -> pd.Series:
    """Whether the larger of two nested models fits better than by chance: `statistic`, `df` and `p`.

    `first` and `second` are MLEs on the same data, in either order. If the smaller model lies on the larger's
    boundary, as with no cured share, `p` allows for that. The test assumes a large sample.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> data = fl.datasets.load("batteries")
    >>> fits = [fl.models.Lifetime(data, family).mle() for family in ("exponential", "weibull")]
    >>> fl.likelihood_ratio_test(*fits).round(3).to_dict()
    {'statistic': 5.35, 'df': 1.0, 'p': 0.021}
    """
    if not (isinstance(first, MLE) and isinstance(second, MLE)):
        raise TypeError("the test takes two MLEs; to compare posteriors, use their loo()")
    small, large = sorted((first, second), key=lambda each: len(each._target.free))
    _require_comparable(small, large)
    df, at_limit = len(large._target.free) - len(small._target.free), _parameters_at_limit(small, large)
    if not df or at_limit is None:
        raise ValueError("neither model is a special case of the other: compare their aic, or use fl.rank")
    statistic = max(2 * (large._mode.value - small._mode.value), 0)
    p = special.chdtrc(df, statistic)
    if at_limit == 1:  # Self and Liang (1987). With more, the plain p errs on the high side.
        p = (p + (special.chdtrc(df - 1, statistic) if df > 1 else 0)) / 2
    name = "likelihood-ratio test" + ", on a boundary" * bool(at_limit)
    return pd.Series({"statistic": statistic, "df": df, "p": p}, name=name)


def _require_comparable(small: MLE[Model], large: MLE[Model]) -> None:
    one, other = small._target.likelihood, large._target.likelihood
    if not have_same_rows(small._model.data, large._model.data, by_cause=bool(one.causes and other.causes)):
        raise ValueError("the two fits must be to the same rows, in the same order")
    if bool(one.causes) != bool(other.causes) or one.stopped != other.stopped:
        raise ValueError("the two likelihoods are of different things, as when only one of them has causes")
    if len(one.families) != len(other.families):
        raise ValueError("the test does not hold for the number of a mixture's components: compare their bic")
    for each in small, large:
        if irregular := irregularity(each._target, each._mode):
            raise ValueError(f"the test does not hold here: {irregular.reason}")


def _parameters_at_limit(small: MLE[Model], large: MLE[Model]) -> int | None:
    """Where the larger model gives every unit the smaller's likelihood. None if it nowhere does."""
    target, surface = large._target, Surface(Peak(large._target, large._mode))
    wanted = small._target.likelihood.unit_values(small._estimator.params[None])[
        0, small._target.likelihood.distinct_row
    ]
    rows, weights = target.likelihood.distinct_row, np.sqrt(large._model.data.count / target.counts.sum())

    def terms(z: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                surface.unit_terms(surface.x + surface.basis @ z)[:, rows], nan=1e10, neginf=-1e10
            )

    for start in surface.x, *target.coordinates(target.landscape.starts(target.fixed)[-2:]):
        found = scipy.optimize.least_squares(
            lambda z: weights * (terms(z)[0] - wanted),
            surface.inverse_basis @ (start - surface.x),
            lambda z: (weights * terms(z)[1:]).T @ surface.basis,
            gtol=None,
            xtol=1e-12,
            max_nfev=200,
        )
        if np.linalg.norm(found.fun) < _MATCHED:
            there, here = (np.linalg.norm(weights * terms(z)[1:], axis=1) for z in (found.x, 0 * found.x))
            return int((surface.is_logged & (there < _AT_LIMIT * here)).sum())
    return None
