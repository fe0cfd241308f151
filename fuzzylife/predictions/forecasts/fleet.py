"""All the units of a forecast, and the sums over them from which the number of failures follows."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.predictions.forecasts.chances import Batch, batches_of
from fuzzylife.predictions.forecasts.cohorts import Sales, cohorts_of, sales_from, units_from, warranty_from
from fuzzylife.predictions.forecasts.thinning import Rule, rule_for, thinned_sums
from fuzzylife.predictions.quantities import Quantity, points
from fuzzylife.predictions.views import view_of
from fuzzylife.predictions.weighted_draws import DrawsForEnds
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_MANY_ROWS, _MANY_SETS = 500, 200  # from which thinning pays
_TOLERANCES = np.array([1e-5, 1e-5, 1e-3, 1e-3])  # of the `_moments`, whose last two only shape an interval
# Of the log odds that steer a search, beside their range along its path. The path's own sums are full ones,
# and are at their extremes there, so their error is far less.
_STEERING, _MOST_SEARCHES = 1e-3, 3


class Fleet:
    """The data's survivors, or the user's `units` but for any that have failed; and any `sales`."""

    def __init__(
        self,
        model: Model,
        units: Any,
        cause: Any,
        at: Mapping[str, Any],
        warranty: float | None = None,
        sales: Sales | None = None,
    ) -> None:
        self.warranty, self.sales = warranty_from(warranty), sales_from(sales)
        likelihood, cohorts = model._likelihood, cohorts_of(model, units_from(units), self.sales, at)
        old, new = ([*batches_of(likelihood, cause, self.warranty, each)] if each else [] for each in cohorts)
        first = next(each for each in cohorts if each)
        view = first.picked or view_of(likelihood, first.design and first.design[:1])
        view.life(cause)  # refuses an unknown cause
        self.in_service = int(cohorts[0].counts.sum()) if cohorts[0] else 0
        self.under_warranty = int(sum(batch.counts.sum() for batch in old))
        self.designs = [batch.at for batch in old + new]
        self.designs += [each.population.design for each in cohorts if each and each.population]
        self._batches, self._is_large = old + new, sum(map(len, old + new)) >= _MANY_ROWS
        # An estimate and its interval ask for the same sums.
        self._last_sets = np.empty(0)
        self._last_sums: dict[float, Floats] = {}

    @property
    def facts(self) -> dict[str, Any]:
        """What is counted, for a table's `attrs`."""
        covered = {"warranty": self.warranty, "under_warranty": self.under_warranty}
        return {
            "in_service": self.in_service,
            **(covered if self.warranty < np.inf else {}),
            **({"sales": self.sales} if self.sales else {}),
        }

    def at_risk(self, horizons: Floats) -> Floats:
        """How many units could have a failure that counts, within each horizon."""
        return sum(
            (each.have_started(horizons) @ each.counts for each in self._batches), np.zeros(len(horizons))
        )

    def sums(self, horizons: Floats, params: Floats) -> Floats:
        """With p each unit's chance of failing and q = 1 - p, the logs of Σp, Σq, Σp²q and Σpq².

        They are (sets, horizons, 4), over the units at risk.
        """
        if not np.array_equal(params, self._last_sets):
            self._last_sets, self._last_sums = params.copy(), {}
            for batch in self._batches:
                batch.require_digits(params)
        known = self._last_sums
        if self._is_large and len(params) >= _MANY_SETS:
            for horizon in sorted({*horizons} - {*known}):
                if (found := self._thinned_sums(np.array([horizon]), params)) is None:
                    break  # the later ones would fare no better
                known[horizon] = found
        if rest := sorted({*horizons} - {*known}):
            known.update(zip(rest, _sums(self._batches, np.array(rest), params).swapaxes(0, 1), strict=True))
        return np.stack([known[horizon] for horizon in horizons], axis=1)

    def expected(self, horizons: Floats) -> Quantity:
        """The expected number of failures within each horizon."""
        return self._expected(horizons, lambda params: self.sums(horizons, params))

    def spreads(
        self, horizon: float, spreads_of: Callable[[Quantity], DrawsForEnds], region: Floats | None
    ) -> DrawsForEnds:
        """An estimator's, for the expected number within a horizon.

        If it searches a `region`, of which these are some sets, a few of the units steer the search.
        """
        horizons = np.array([horizon])
        for _ in range(_MOST_SEARCHES * self._is_large):
            if region is None or not (steering := self._steering(horizons, region)):
                break
            spreads = spreads_of(steering)
            path = np.vstack([each.sets for each in spreads[: 2 - (spreads[0] is spreads[1])] if each])
            full = self.expected(horizons).linked(path)
            if np.ptp(steering.linked(path) - full) < _STEERING * np.ptp(full):
                return spreads
            region = np.vstack([region, path])
        return spreads_of(self.expected(horizons))

    def _steering(self, horizons: Floats, region: Floats) -> Quantity | None:
        terms = self._terms(horizons, region)
        if not (rule := rule_for(terms.reshape(len(terms), -1), np.random.default_rng(0))):
            return None
        few = self._thinned(rule)
        return self._expected(horizons, lambda params: _sums(few, horizons, params))

    def _expected(self, horizons: Floats, sums_at: Callable[[Floats], Floats]) -> Quantity:
        sizes = self.at_risk(horizons)

        def log_odds(params: Floats) -> Floats:
            sums = sums_at(params)
            return np.where(sizes > 0, sums[..., 0] - sums[..., 1], -np.inf)

        return Quantity(log_odds, lambda x: sizes / (1 + np.exp(-x)), "logit")

    def _thinned_sums(self, horizons: Floats, params: Floats) -> Floats | None:
        """For one horizon."""
        if horizons[0] == 0 or not self.at_risk(horizons)[0]:  # no set has any failure
            return _sums(self._batches, horizons, params[:1])[0].repeat(len(params), axis=0)
        return thinned_sums(
            lambda sets: self._terms(horizons, sets),
            lambda rule, sets: _sums(self._thinned(rule), horizons, sets)[:, 0],
            params,
            _TOLERANCES,
            _moments,
        )

    def _terms(self, horizons: Floats, params: Floats) -> Floats:
        """For one horizon: (rows, sets, 4)."""
        return np.concatenate([batch.terms(horizons, params)[:, 0].T for batch in self._batches])

    def _thinned(self, rule: Rule) -> list[Batch]:
        batches, first = [], 0
        for batch in self._batches:
            if (own := (rule.rows >= first) & (rule.rows < first + len(batch))).any():
                batches.append(batch.part(rule.rows[own] - first, rule.factors[own]))
            first += len(batch)
        return batches


def _moments(sums: Floats) -> Floats:
    """Σp²q may be a tiny part of the variance, and then needs few digits: it is judged beside that."""
    failing, lasting, early, late = sums.T
    variance = np.logaddexp(early, late)
    return np.column_stack([failing, lasting, variance, np.logaddexp(variance, early)])


def _sums(batches: Sequence[Batch], horizons: Floats, params: Floats) -> Floats:
    empty = np.zeros((4, len(horizons), len(params)))
    return np.log(sum((batch.sums(horizons, params) for batch in batches), empty)).T


def describe_counted(facts: Mapping[str, Any], horizon: float) -> str:
    """From a Fleet's facts, which failures count within a horizon, in words that follow "failures"."""
    units = []
    if in_service := facts["in_service"]:
        covered = facts.get("under_warranty", in_service)
        units.append(f"{covered:,} of the " * (covered < in_service) + f"{in_service:,} in service")
    if "sales" in facts:
        sold = sum(count for time, count in facts["sales"].items() if time < horizon or time == 0)
        units.append(f"{sold:,} to be sold")
    until = f"up to age {facts['warranty']:g}, " if "warranty" in facts else ""
    return f"{until}among {' and '.join(units)}"


def horizons_from(horizon: ArrayLike) -> Any:
    if ((found := points(horizon, "horizon")) < 0).any():
        raise ValueError(f"a horizon is a time from now, and cannot be negative: {horizon}")
    return found
