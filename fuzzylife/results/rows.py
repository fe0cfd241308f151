"""What a fit says of each row of a sample. Each is a method of `Result`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fuzzylife.data.lifedata import row_labels
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import last_rows
from fuzzylife.errors import NoEstimateError, one_of
from fuzzylife.predictions.rows.scores import NewRows
from fuzzylife.predictions.rows.true_times import true_times as laws_given_records
from fuzzylife.predictions.tables import PREDICTION, Estimates, confidence_from, estimates_table, mark_medians
from fuzzylife.public import public
from fuzzylife.running.progress import waiting
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.result import Result

_MOST_CELLS = 500_000  # draws × rows held at once
_NO_SHARE = 1e-15  # of a posterior, in a node of its grid
_FAR_TAIL = 0.975  # a posterior mean beyond this quantile rests on a few draws


def component_probabilities(self: Result[Model]) -> pd.DataFrame:
    """For a mixture: the probability that a unit in each row of the data is of each component.

    A posterior averages it over the draws. Other fits take it at their estimate.
    """
    likelihood = self._target.likelihood
    if (components := likelihood.components) is None:
        raise ValueError("this model has no components: fit fl.models.Mixture")
    sets = self._estimator.weighed_sets()
    chunks = np.array_split(sets, -(-len(sets) * len(likelihood.counts) // _MOST_CELLS))
    shares = sum(components.probabilities(chunk).sum(axis=0) for chunk in chunks if len(chunk)) / len(sets)
    labels = pd.RangeIndex(1, components.count + 1, name="component")
    return pd.DataFrame(np.transpose(shares)[likelihood.distinct_row], row_labels(self._model.data), labels)


@public
def true_times(
    self: Result[Model], level: float = 0.95, *, side: str | None = None, point: str | None = None
) -> pd.DataFrame:
    """When a unit in each row truly failed, or will fail, given its record: the mean, and an interval.

    A posterior averages over its draws. Other fits take their estimate as the truth, and the table's corner
    says so. Each episode of a subject has that subject's answer.

    If a unit may never fail, its mean is infinite, and the table has two more columns: that probability, as
    `never`, and `median_if_it_fails`. Where a posterior's mean rests on the far tail, the estimate is the
    median, and the corner says so.

    Parameters
    ----------
    level
        The probability that an interval or a bound is to hold, such as 0.95.
    side
        "lower" or "upper", for a one-sided bound.
    point
        "mean", or "median".
    """
    asked = confidence_from(level, None, side, self.method, (PREDICTION,))
    is_median = one_of(point or "mean", "point", ("mean", "median")) == "median"
    if self.method == "prior":
        raise ValueError("a true time is given the data, which the priors have not seen: use sample()")
    model, likelihood, is_posterior = self._model, self._target.likelihood, bool(self._estimator.points)
    data, jumps = model.data, np.append(likelihood.changes, model._jumps)
    p = np.append(asked.tails, [0.5, _FAR_TAIL])
    with waiting("Finding the true times"):
        found = laws_given_records(likelihood, jumps, *_sets_and_shares(self), p)
    rows = likelihood.distinct_row[last_rows(data)][data._episodes.codes]
    never, mean, if_it_fails, (lower, upper, median, far) = (each[..., rows] for each in found)

    medians = is_median | np.isnan(mean) | (is_posterior & (never == 0) & (mean > far) & (mean > 2 * median))
    figures = np.array([np.where(medians, median, mean), lower, upper])
    lowest = 0.0 if all(family.is_after_zero for family in likelihood.laws.families) else -np.inf
    table = estimates_table(row_labels(data), Estimates(figures), asked, (lowest, np.inf), data.unit)
    if never.any():
        table["never"], table["median_if_it_fails"] = never, if_it_fails
    table.columns = table.columns.rename(asked.label + ", at the estimate" * (not is_posterior))
    return mark_medians(table, table.index, medians)


@public
def score(self: Result[Model], new_data: Any, *, new_group: bool = False) -> pd.Series:
    """Each new row's log predictive probability, times its count. Higher is better.

    For a posterior it is the log of the mean over the draws; other fits take it at their estimate. Each unit
    is predicted on its own, under the knots, levels and centres of the fit.

    Parameters
    ----------
    new_data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times. They
        need the model's covariates and causes, and its unit of time.
    new_group
        Whether a row may be of a group that the fit has not seen, or name none. That group's effects are
        then integrated out. A row of a known group keeps that group's.
    """
    data = as_lifedata(new_data)
    rows = NewRows(self._model, data, bool(new_group))
    self._require_laws(*rows.designs)
    with waiting("Scoring the rows"):
        scores = rows.scores(*_sets_and_shares(self))
    return pd.Series(scores * data.count, row_labels(data), name="score")


def _sets_and_shares(fit: Result[Model]) -> tuple[Floats, Floats]:
    """Of the parameters over which a prediction is averaged. The shares add up to 1."""
    sets, weights = fit._estimator.cloud()
    if fit.method == "prior":  # whose estimates are medians
        sets = np.asarray(fit._estimator.draws)
        weights = np.ones(len(sets))
    if np.isnan(sets[:, fit._target.free]).any():
        raise NoEstimateError("this fit has no estimate, as no unit has failed: use sample()")
    kept = weights > _NO_SHARE * weights.sum()
    return sets[kept], weights[kept] / weights[kept].sum()
