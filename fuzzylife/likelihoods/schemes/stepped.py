"""One sample under a stress that changes at set times."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy import linalg

from fuzzylife.data.lifedata import LifeData
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.layout import ENTRY, TYPICAL
from fuzzylife.likelihoods.integration.table import methods_for, pack
from fuzzylife.likelihoods.laws.steps import stepped
from fuzzylife.likelihoods.schemes.base import Curves, Edge, LawLife, LawView, Tabled
from fuzzylife.likelihoods.schemes.defaults import Plausible
from fuzzylife.likelihoods.schemes.design import Design, Standardised
from fuzzylife.likelihoods.schemes.edges import REMEDY, runaway_of
from fuzzylife.likelihoods.schemes.lives import Alone, Mapped, OneLaw, mean_from_running, span_of
from fuzzylife.likelihoods.schemes.single import SingleSample
from fuzzylife.likelihoods.schemes.wiring import Predicted, Wiring
from fuzzylife.typedefs import Floats


class Stepped(Tabled):
    """The Scheme of cumulative exposure. The design has a row for each step."""

    def __init__(self, data: LifeData, family: Family, changes: Floats, design: Design) -> None:
        design.require_independent()
        self._law = stepped(family, len(changes) + 1)
        self.integrator = Integrator(self._law)
        self._single = SingleSample(data, family, methods=methods_for(self._law, True, changes.tolist()))
        super().__init__(data, self._single.wiring().table, self._single.distinct_row())
        self.family, self.changes, self._size = family, changes, len(design.parameters)
        self.families, self.design = [family], design
        self.thresholds = [each for each in self._single.thresholds if each.name != family.scale.name]
        self._predictor = Standardised(design, np.ones(len(changes) + 1), family.link)
        self._others = [i for i in range(len(family.parameters)) if i != family.scale_index]
        self.parameters = (*design.parameters, *(family.parameters[i] for i in self._others))
        self.root = linalg.block_diag(self._predictor.root, np.eye(len(self._others)))
        self.spreads = np.append(self._predictor.sizes, self._single.spreads[self._others])

        starts, stops = np.append(0, changes)[:, None], np.append(changes, np.inf)[:, None]
        (law,), typical, (first, last) = self._single.laws, self._merged[TYPICAL], self._times.cut(0)
        self._may_fail = (law.failed > 0) & (first < stops) & ((last > starts) | (first >= starts))
        on_test = (
            np.clip(typical, starts, stops) - np.clip(self._merged[ENTRY], starts, stops)
        ) @ self.counts
        failures = (law.failed * (typical >= starts) * (typical < stops)) @ self.counts
        self._excess = np.log(np.where(on_test > 0, on_test / np.maximum(failures, 1) / law.scales.life, 1))

    def per_step(self, params: Floats) -> Floats:
        """The law's parameters: log θ for each step, the family's others, and the changes."""
        eta, changes = (
            self._predictor.design.predict(params[:, : self._size]),
            np.tile(self.changes, (len(params), 1)),
        )
        return np.hstack([eta, params[:, self._size :], changes])

    def at_scale(self, eta: Floats, params: Floats) -> Floats:
        """The family's parameters, with these predictors for its scale."""
        with np.errstate(over="ignore"):
            return np.insert(
                params[:, self._size :], self.family.scale_index, self.family.from_predictor(eta), axis=1
            )

    def _in_coefficients(self, terms: Floats) -> Floats:
        steps = len(self.changes) + 1
        with np.errstate(all="ignore"):
            in_coefficients = self._predictor.design.matrix.T @ terms[:, 1 : 1 + steps]
        return np.concatenate([terms[:, :1], in_coefficients, terms[:, 1 + steps :]], axis=1)

    def totals(self, params: Floats, weights: Floats) -> Floats:
        return self._in_coefficients(
            self.integrator.totals(self._merged, self.per_step(params), weights)[..., None]
        )[..., 0]

    def unit_terms(self, params: Floats) -> Floats:
        return self._in_coefficients(self.integrator.rows(self._merged, self.per_step(params))) / self.counts

    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        return self._in_coefficients(self.integrator.crisp_terms(times, failed, self.per_step(params)))

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        broad = self._single.starts(fixed)[-1]
        eta = self.family.to_predictor(broad[self.family.scale_index])
        return np.array(
            [
                [*self._predictor.start(eta + effect * self._excess, fixed), *broad[self._others]]
                for effect in (0, 1)
            ]
        )

    def plausible(self) -> tuple[Plausible, ...]:
        own = self._single.plausible()
        return (
            *self._predictor.plausible(own[self.family.scale_index], self._excess),
            *(own[i] for i in self._others),
        )

    def require_likelihood(self, params: Floats) -> None:
        self._single.require_likelihood(self._single.starts({})[:1])

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return self._single.bounds(weights) if self.thresholds else {}

    def corners(self, name: str, weights: Floats) -> Floats:
        return self._single.corners(name, weights)

    def edge(self, weights: Floats) -> Edge | None:
        if (edge := self._single.edge(weights)) and edge.unbeatable:
            return edge
        seen = self._may_fail @ weights > 0
        if self._predictor.design.dependent(seen):
            empty = " or ".join(map(str, np.flatnonzero(~seen) + 1))
            return Edge(
                math.nan, f"no unit has failed in step {empty}, so nothing bounds the life there. {REMEDY}"
            )
        return None

    def runaway(self, params: Floats, fixed: Collection[str]) -> str | None:
        in_first_step = self.at_scale(self.per_step(params[None])[:, 0], params[None])[0]
        return runaway_of(self.family, in_first_step, fixed)

    def view(self, at: Design | None = None) -> LawView:
        if at is None:
            return Alone(_UnderSteps(self))
        return Mapped(
            Alone(OneLaw(self.family)),
            lambda params: self.at_scale(
                at.predict(params[:, : self._size]).ravel(), params.repeat(len(at.offset), axis=0)
            ),
        )

    def wiring(self) -> Wiring:
        steps = [Predicted(0, step[:, None]) for step in self._predictor.design.columns.T]
        changes = [Predicted(0, np.array([[time]])) for time in self.changes]
        return Wiring(self._law, self._merged, [*steps, *range(self._size, len(self.parameters)), *changes])

    def table(self, by_unit: bool = False) -> Floats:
        """With a field for each of the design's numbers and each change, the same in every row."""
        table, constants = (
            super().table(by_unit),
            np.append(self._predictor.design.columns, self.changes),
        )
        return np.vstack([table, np.tile(constants[:, None], table.shape[1])])

    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        from fuzzylife.likelihoods.graph.observing import observe_steps

        design, count = self._predictor.design, len(self.changes)
        fields, shape = design.columns.size + count, design.columns.shape

        def split(table: Any, params: Any) -> tuple[Any, Any, Any, Any]:
            columns = table[-fields:-count, 0].reshape(shape)
            eta = design.in_graph(params[: self._size], columns[:-1], columns[-1])
            return table[:-fields], table[-count:, 0], eta, params[self._size :]

        observe_steps(self.family, count + 1, split, params, table, dims)


class _UnderSteps(LawLife):
    """The Life of a unit on the test itself."""

    def __init__(self, scheme: Stepped) -> None:
        self._scheme, self._unit = scheme, OneLaw(scheme.family)
        self.positive = self._unit.positive

    def curves(self, times: Floats, params: Floats) -> Curves:
        return Curves(*self._scheme.integrator.curves(times, self._scheme.per_step(params)))

    def _start(self, params: Floats) -> Floats:
        """When ageing starts: (sets, 1)."""
        origin = self._scheme.family.law.whole.origin
        unit = self._scheme.at_scale(np.zeros(len(params)), params)
        return np.zeros((len(params), 1)) if origin is None else unit[:, origin, None]

    def quantile(self, p: Floats, params: Floats) -> Floats:
        scheme, time = self._scheme, self._start(params)
        exposure = self._unit.quantile(p, scheme.at_scale(np.zeros(len(params)), params)) - time
        thetas = np.exp(scheme.per_step(params)[:, : len(scheme.changes) + 1]).T[:, :, None]
        for theta, end in zip(thetas, [*scheme.changes, np.inf], strict=True):
            spent = np.minimum(exposure, np.maximum(end - time, 0) / theta)
            time, exposure = time + spent * theta, exposure - spent
        return time

    def mean(self, params: Floats) -> Floats:
        return mean_from_running(self, params, span_of(self.positive, lambda p: self.quantile(p, params)))

    def running(self, data: LifeData, params: Floats) -> Floats:
        return self._scheme.integrator.rows(pack(data), self._scheme.per_step(params))[:, 0, 0]
