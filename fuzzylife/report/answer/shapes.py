"""Whether the data reject the one shape that a regression or an accelerated test gives to all its units."""

import contextlib
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.data.lifedata import LifeData, changed
from fuzzylife.models.accelerated import AcceleratedLife
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.model import Model
from fuzzylife.models.proportional_hazards import ProportionalHazards
from fuzzylife.report.comparison import regular_loglik
from fuzzylife.report.questions import has_cure
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import collected_warnings
from fuzzylife.typedefs import Indices

_REJECTED = 0.01  # a p, which the columns share. It is strict, as the test assumes a large sample
_MOST_COLUMNS, _MOST_LEVELS, _LEAST_FAILURES = 6, 8, 5


def unshared_shapes(model: Model) -> dict[str, float]:
    """The columns with which the shape clearly changes, each with the p of a likelihood-ratio test."""
    if not _has_one_shape(model):
        return {}
    columns, found = model._columns()[:_MOST_COLUMNS], dict[str, float]()
    # With no regular MLE there is no test.
    with waiting("Testing the shared shape"), collected_warnings(), contextlib.suppress(ValueError):
        found.update(_tests(model, columns))
    return {column: p for column, p in found.items() if p < _REJECTED / len(columns)}


def _has_one_shape(model: Model) -> bool:
    if isinstance(model, ProportionalHazards):  # under another baseline, a shape is not what is shared
        is_regression = model.family == "weibull"
    else:
        is_regression = isinstance(model, Lifetime) and isinstance(model.formula, str)
    likelihood = model._likelihood
    return (
        (is_regression or isinstance(model, AcceleratedLife))
        and not (likelihood.pooling or likelihood.stopped or model._landscape.written_prior)
        and bool(_free_shapes(model))
    )


def _free_shapes(model: Model) -> list[str]:
    family = model._likelihood.families[0]
    spreads = [x.name for x in model._likelihood.parameters if x.sets_spread and x.name not in model.fixed]
    return [name for name in spreads if name in family.names and name != family.scale.name]


def _tests(model: Model, columns: list[str]) -> Iterator[tuple[str, float]]:
    data, formula = model.data, str(getattr(model, "formula", ""))
    if isinstance(model, AcceleratedLife):
        # Each level has its own scale, so that a wrong life-stress law does not pass for a change of shape.
        level = data.covariates.groupby(columns, observed=True).ngroup().to_numpy()
        data = changed(data, covariates=data.covariates.assign(own_level=level))
        data, formula = data[np.isin(level, level[~data.censored])], "C(own_level)"
    family = "weibull" if isinstance(model, ProportionalHazards) else model._likelihood.families[0]
    shared = Lifetime(data, family, formula=formula, cure=has_cure(model))
    scale, loglik = shared._likelihood.families[0].scale.name, regular_loglik(shared)
    for column in columns:
        parts = _parts(data, column)
        if df := len(np.unique(parts)) - 1:
            own = changed(data, covariates=data.covariates.assign(own_part=parts))
            formulas = {scale: formula, _free_shapes(model)[0]: "C(own_part)"}
            with contextlib.suppress(ValueError):
                apart = regular_loglik(Lifetime(own, family, formula=formulas, cure=has_cure(model)))
                yield column, float(special.chdtrc(df, max(2 * (apart - loglik), 0)))


def _parts(data: LifeData, column: str) -> Indices:
    """Each row's level, or its half of a column of many numbers. Scant parts join the largest."""
    values = data.covariates[column]
    if values.dtype.kind in "iuf" and values.nunique() > _MOST_LEVELS:
        values = values > values[~data.censored].median()
    parts = pd.factorize(values)[0]
    failures = np.bincount(parts, data.count * ~data.censored)
    return np.where(failures[parts] < _LEAST_FAILURES, failures.argmax(), parts)
