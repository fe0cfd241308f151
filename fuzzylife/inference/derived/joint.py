"""Independent fits by one method, taken together: a quantity of all their parameters, with its interval."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fuzzylife.inference.bayes.draws import from_draws
from fuzzylife.inference.classical.bootstrap import from_replicates
from fuzzylife.inference.classical.bounds import ConfidenceLimits
from fuzzylife.inference.classical.curvature import Curvature, kind_on_scale
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.derived.layout import distinct
from fuzzylife.inference.search.mode import Peak
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import NO_INTERVAL, Confidence, Estimates, estimates_table
from fuzzylife.results.known import Known
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.model import Model
    from fuzzylife.results.result import Result


class Joint:
    """Its parameters are its `fits`', side by side. Beside an estimate, a known law is none of those."""

    def __init__(self, given: Sequence[Result[Model]]) -> None:
        self.fits = distinct([fit for fit in given if not isinstance(fit, Known)] or given)
        self.lead, *others = self.fits
        self._estimators = [each._estimator for each in self.fits]
        for other in others:
            if "weibayes" in (self.lead.method, other.method):
                raise ValueError("weibayes() bounds one life at a time: take posteriors, or MLEs")
            if other.interval_kinds != self.lead.interval_kinds:
                raise ValueError(
                    f"one fit is by {self.lead.method} and one by {other.method}, whose intervals do not "
                    "mix: fit both alike"
                )

    @property
    def is_maximum(self) -> bool:
        return isinstance(self.lead._estimator, Curvature)

    @cached_property
    def surface(self) -> Surface:
        return Surface(*(Peak(each.target, each.mode) for each in self._estimators if each.mode))

    def estimate(
        self, quantity: Quantity, asked: Confidence, is_median: bool
    ) -> tuple[Estimates, Confidence]:
        """With the interval as it is to be named."""
        lead, *others = self._estimators
        if not others:
            kind = lead.prediction_kind(asked.kind, quantity)
            return lead.estimate(quantity, asked, is_median), asked._replace(kind=kind)
        params = np.concatenate([each.params for each in self._estimators])
        if lead.points:
            values, is_median = quantity(self._paired()), is_median or "mean" not in lead.points
            return from_draws(quantity, values, values.mean(axis=0), asked, is_median), asked
        if lead.draws is not None:
            return from_replicates(quantity, params, self._paired(), self.surface, asked), asked
        own = [each.bounds_for(asked) if isinstance(each, Curvature) else None for each in self._estimators]
        if not all(own):
            return Estimates(quantity(params[None]) * [[1], [np.nan], [np.nan]]), asked._replace(
                kind=NO_INTERVAL
            )
        limits = ConfidenceLimits(self.surface, frozenset().union(*(each.forms for each in own if each)))
        figures = np.vstack([quantity(params[None]), limits.of(quantity, asked)])
        return Estimates(figures), asked._replace(kind=kind_on_scale(asked.kind, quantity))

    def table(self, index: pd.Index, quantity: Quantity, asked: Confidence, is_median: bool) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            return estimates_table(index, *self.estimate(quantity, asked, is_median), quantity.limits, None)

    def _paired(self) -> Floats:
        """Draws side by side, each fit's in an order of its own: two fits may have had one seed."""
        each = [own.draws for own in self._estimators if own.draws is not None]
        size, rng = max(map(len, each)), np.random.default_rng(0)
        return np.hstack([draws[rng.permutation(size) * len(draws) // size] for draws in each])
