"""Checks on the part of the data that was seen, which completing a survivor's life would drown in noise.

Under a true model, failures come at the rate 1 in a unit's own cumulative hazard, its exposure, however it
is censored. So they are a Poisson process in the total exposure, and each group's expected number is its own.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from fuzzylife.data.lifedata import typical_times, watched
from fuzzylife.data.schemes import TYPE1
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.inference.bayes.checks.exposure import EarlierExposure
from fuzzylife.inference.bayes.checks.replicates import UnitsAtRisk
from fuzzylife.predictions.ages import Ages
from fuzzylife.predictions.in_service import log_sum
from fuzzylife.typedefs import Floats, Indices

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_MOST_FAILURES, _MOST_SURVIVING_ROWS = 2000, 20_000
_MOST_DRAWS, _FEWEST_DRAWS, _CELLS = 1000, 200, 400_000
_MOST_LEVELS, _BINS, _FEWEST_IN_GROUP = 12, 4, 3
_NODES = 12  # over a fuzzy failure, for its chance of each cause


class Pair(NamedTuple):
    """A statistic under each draw. Unless it is `two_sided`, only a high one shows a misfit."""

    name: str
    observed: Floats
    replicated: Floats
    two_sided: bool = False


def anderson_darling(log_below: Floats, log_above: Floats) -> Floats:
    """From the logs of both tails, at values in rising order along a last axis."""
    n = log_below.shape[-1]
    return -n - (log_below + log_above[..., ::-1]) @ (2 * np.arange(n) + 1) / n


class Seen:
    """Every failure, and the survivors by their rows. Only if failures are plenty are all units thinned.

    `_rows` are the units' last episodes, and `_exposures` are within those.
    """

    def __init__(self, model: Model, draws: Floats, rng: np.random.Generator) -> None:
        data, target = model.data, model._target
        self._model, self._rng, counts = model, rng, data.count * data._episodes.is_last
        if (failures := counts[~data.censored].sum()) > _MOST_FAILURES:
            counts = rng.binomial(counts, _MOST_FAILURES / failures)
        self._failed = np.repeat(np.arange(len(data)), counts * ~data.censored)
        surviving = np.flatnonzero(counts * data.censored)
        self._counts = counts[surviving].astype(float)
        if len(surviving) > _MOST_SURVIVING_ROWS:
            total = self._counts.sum()
            surviving = rng.choice(surviving, _MOST_SURVIVING_ROWS, p=self._counts / total)
            self._counts = np.full(len(surviving), total / len(surviving))
        self._rows, self._counts = (
            np.append(self._failed, surviving),
            np.append(np.ones(len(self._failed)), self._counts),
        )
        size = min(len(draws), _MOST_DRAWS, max(_CELLS // len(self._rows), _FEWEST_DRAWS))
        self._draws = draws[np.linspace(0, len(draws) - 1, size).astype(int)]
        self._exposures = np.empty((size, len(self._rows)))
        likelihood = target.likelihood
        if likelihood.stopped:
            self._exposures[:] = Completion(likelihood, data, rng, self._rows).on_test(self._draws)
        else:
            if len(self._failed):
                completion = Completion(likelihood, data, rng, self._failed)
                self._exposures[:, : len(self._failed)] = completion.last_residuals(self._draws)
            survived = -likelihood.unit_values(self._draws, likelihood.distinct_row[surviving])
            self._exposures[:, len(self._failed) :] = survived
        self._exposures = self._exposures.clip(1e-300, 1e100)
        self._earlier = EarlierExposure(target.likelihood, data, self._rows)

    def pairs(self) -> Iterator[Pair]:
        if len(self._failed) < 2:
            return
        yield from self._spacing()
        # A covariate may change between a unit's episodes, so those are grouped, each as a share of the unit.
        rows = np.append(self._rows, self._earlier.rows)
        owners = np.append(np.arange(len(self._rows)), self._earlier.owners)
        shares = (self._counts / np.bincount(owners))[owners]
        groupings = {
            name: groups
            for name, column in self._model.data.covariates.items()
            if (groups := _grouped(column.iloc[rows], shares)) is not None
        }
        for name, groups in groupings.items():
            yield self._failures_by(f"failures, by {name}", groups)
        if len(self._model._likelihood.causes) > 1:
            yield from self._causes_by(groupings)

    def _spacing(self) -> Iterator[Pair]:
        """The total exposure at each failure is a Poisson process's arrival times."""
        exposures = self._exposures + self._earlier.by_owner(self._draws)
        order = np.argsort(exposures, axis=1)
        ordered, counts = np.take_along_axis(exposures, order, axis=1), self._counts[order]
        running = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
        totals = np.cumsum(running * np.diff(ordered, prepend=0), axis=1)
        own = totals[order < len(self._failed)].reshape(len(totals), -1)
        fresh = self._rng.standard_exponential(own.shape).cumsum(axis=1)
        shares = ((x[:, :-1] / x[:, -1:]).clip(1e-12, 1 - 1e-12) for x in (own, fresh))
        observed, replicated = (anderson_darling(np.log(x), np.log1p(-x)) for x in shares)
        yield Pair("spacing of the failures", observed, replicated)
        scheme = self._model.data._scheme if self._model._likelihood.stopped else None
        if len(self._rows) > len(self._failed) and not (scheme and scheme.kind != TYPE1):
            yield Pair("failures overdue", totals[:, -1] - own[:, -1], fresh[:, 0])

    def _failures_by(self, name: str, groups: Indices) -> Pair:
        """The deviance of each group's failures from its share of the exposure."""
        levels, places = np.unique(groups, return_inverse=True)
        last, earlier = np.split(places, [len(self._rows)])
        members = last[:, None] == np.arange(len(levels))
        seen, exposure = members[: len(self._failed)].sum(axis=0), (self._exposures * self._counts) @ members
        exposure += self._earlier.by_group(self._draws, earlier, len(levels), self._counts)
        expected = exposure * (seen.sum() / exposure.sum(axis=1, keepdims=True))
        deviance = 2 * special.rel_entr(seen, expected).sum(axis=1)
        return Pair(name, deviance, self._rng.chisquare(len(seen) - 1, len(deviance)))

    def _causes_by(self, groupings: dict[str, Indices]) -> Iterator[Pair]:
        """Among the failures of known cause: the deviance of each group's causes from their chances."""
        data, causes = self._model.data, list(self._model._likelihood.causes)
        assert data.cause is not None
        places = np.array([causes.index(x) if x in causes else -1 for x in data.cause[self._failed]])
        if (known := np.flatnonzero(places >= 0)).size < 2 * _FEWEST_IN_GROUP:
            return
        rows = self._failed[known]
        chances = self._chances(rows)
        fresh = (np.log(chances) + self._rng.gumbel(size=chances.shape)).argmax(axis=-1)
        by_time = _grouped(pd.Series(typical_times(data)[rows]), np.ones(len(rows)), always_binned=True)
        for name, groups in [("time", by_time), *((name, each[known]) for name, each in groupings.items())]:
            if groups is not None and np.ptp(groups):
                members = (groups == np.unique(groups)[:, None]).astype(float)
                counted = (
                    members @ (x[..., None] == np.arange(len(causes))) for x in (places[known][None], fresh)
                )
                observed, replicated = (_deviance(each, members @ chances) for each in counted)
                yield Pair(f"causes, by {name}", observed, replicated)

    def _chances(self, rows: Indices) -> Floats:
        """Of each cause, given what is known of each failure's time: (draws, rows, causes)."""
        data, causes = self._model.data, self._model._likelihood.causes
        distinct, twin = np.unique(rows, return_inverse=True)
        ages = Ages(data.times._knots[distinct], watched(data).entry[distinct])
        logs = np.empty((len(self._draws), len(distinct), len(causes)))
        for alike in filter(np.any, (ages.is_exact, ~ages.is_exact)):
            nodes, units = (
                ages[np.flatnonzero(alike)].nodes(_NODES),
                UnitsAtRisk(self._model, distinct[alike]),
            )
            lasting = nodes.log_weights - np.exp(units.curves(nodes.ages, self._draws)[0])
            for k, cause in enumerate(causes):
                logs[:, alike, k] = log_sum(lasting + units.curves(nodes.ages, self._draws, cause)[1])
        return np.nan_to_num(special.softmax(logs, axis=-1), nan=1 / len(causes))[:, twin]


def _deviance(seen: Floats, expected: Floats) -> Floats:
    """Of tables (draws, groups, causes), but for each cause's total, which masking may have lowered."""
    expected = expected * seen.sum(axis=1, keepdims=True) / expected.sum(axis=1, keepdims=True).clip(1e-300)
    return 2 * special.kl_div(seen, expected.clip(1e-300)).sum(axis=(1, 2))


def _grouped(column: pd.Series, counts: Floats, always_binned: bool = False) -> Indices | None:
    """A few groups: a column's levels, with the rarest as one; or its quartiles. None if it makes none."""
    is_ordered = column.dtype.kind in "iufmM"
    codes = pd.factorize(column if is_ordered else column.astype(str), sort=True)[0] + 1  # 0 if missing
    sizes = np.bincount(codes, counts).round(6)  # shares of a unit must add up to it
    if is_ordered and (always_binned or len(sizes) - 1 > min(_MOST_LEVELS, sizes.sum() / _FEWEST_IN_GROUP)):
        middles = (np.cumsum(sizes) - sizes / 2) / sizes.sum()
        groups = np.where(codes > 0, 1 + (_BINS * middles[codes]).astype(int), 0)
    else:
        common = np.argsort(-sizes, kind="stable")[:_MOST_LEVELS]
        groups = np.where(np.isin(codes, common[sizes[common] >= _FEWEST_IN_GROUP]), codes, -1)
    return groups if np.ptp(groups) else None
