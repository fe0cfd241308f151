"""One sample under a stress that changes at set times."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
from scipy import linalg

from fuzzylife.data.lifedata import LifeData
from fuzzylife.likelihoods.crisp import crisp_terms
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.schemes.base import Curves, Edge, Life, Tabled, View
from fuzzylife.likelihoods.schemes.design import Design, Plausible, Standardised
from fuzzylife.likelihoods.schemes.edges import REMEDY
from fuzzylife.likelihoods.schemes.lives import Alone, Mapped, OneLaw, mean_from_running
from fuzzylife.likelihoods.schemes.single import SingleSample
from fuzzylife.likelihoods.stepped_kernel import steps_rows
from fuzzylife.likelihoods.table import ENTRY, TYPICAL, pack
from fuzzylife.typedefs import Floats


class Stepped(Tabled):
    """The Scheme of cumulative exposure. The design has a row for each step."""

    def __init__(self, data: LifeData, family: Family, changes: Floats, design: Design) -> None:
        design.require_independent()
        self._single = SingleSample(data, family)
        super().__init__(data, self._single.table(merged=True), self._single.distinct_row())
        self.family, self.changes, self._size = family, changes, len(design.parameters)
        self.families, self.design = [family], design
        self._predictor = Standardised(design, np.ones(len(changes) + 1), family)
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
        """The kernel's parameters: log θ for each step, then the family's others."""
        return np.hstack([self._predictor.design.predict(params[:, : self._size]), params[:, self._size :]])

    def at_scale(self, eta: Floats, params: Floats) -> Floats:
        """The family's parameters, with these predictors for its scale."""
        with np.errstate(over="ignore"):
            return np.insert(
                params[:, self._size :], self.family.scale_index, self.family.from_predictor(eta), axis=1
            )

    def unit_terms(self, params: Floats) -> Floats:
        terms, steps = (
            steps_rows(self.family, self.changes, self._merged, self.per_step(params)),
            len(self.changes) + 1,
        )
        with np.errstate(all="ignore"):
            in_coefficients = self._predictor.design.matrix.T @ terms[:, 1 : 1 + steps]
        return np.concatenate([terms[:, :1], in_coefficients, terms[:, 1 + steps :]], axis=1) / self.counts

    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        starts, family = np.append(0, self.changes)[:, None], self.family
        eta = self.per_step(params)[:, : len(starts), None]
        with np.errstate(all="ignore"):
            parts = np.clip(times[:, None] - starts, 0, np.diff(starts, axis=0, append=np.inf)) * np.exp(-eta)
            exposure = parts.sum(axis=1)
            terms = crisp_terms(family, exposure, failed, self.at_scale(np.zeros(len(params)), params))
            ends_in = failed & (
                np.searchsorted(self.changes, times, side="right")[:, None] == np.arange(len(starts))[:, None]
            )
            # A step that is longer-lived shrinks its part of the exposure, as a larger scale does the whole.
            pull = (family.scale.sign * terms[:, 1 + family.scale_index] + failed) / np.where(
                exposure > 0, exposure, 1
            )
            in_coefficients = self._predictor.design.matrix.T @ (pull[:, None] * parts - ends_in)
            value = terms[:, :1] - (eta * ends_in).sum(axis=1, keepdims=True)
        return np.concatenate([value, in_coefficients, terms[:, 1:][:, self._others]], axis=1)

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

    def view(self, at: Design | None = None) -> View:
        if at is None:
            return Alone(_UnderSteps(self))
        return Mapped(
            Alone(OneLaw(self.family)),
            lambda params: self.at_scale(at.predict(params[:, : self._size])[:, 0], params),
        )

    @property
    def form(self) -> Hashable:
        return (
            Stepped,
            self.family.name,
            len(self.changes),
            tuple(parameter.positive for parameter in self.parameters),
        )

    def table(self, merged: bool) -> Floats:
        """With a field for each of the design's numbers and each change, the same in every row."""
        table, constants = super().table(merged), np.append(self._predictor.design.columns, self.changes)
        return np.vstack([table, np.tile(constants[:, None], table.shape[1])])

    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        from fuzzylife.likelihoods.graph.composite import observe_steps

        design, count = self._predictor.design, len(self.changes)
        fields, shape = design.columns.size + count, design.columns.shape

        def split(table: Any, params: Any) -> tuple[Any, Any, Any, Any]:
            eta = design.in_graph(params[: self._size], table[-fields:-count, 0].reshape(shape))
            return table[:-fields], table[-count:, 0], eta, params[self._size :]

        observe_steps(self.family, count + 1, split, params, table, dims)


class _UnderSteps(Life):
    """The Life of a unit on the test itself."""

    positive = True

    def __init__(self, scheme: Stepped) -> None:
        self._scheme, self._law = scheme, OneLaw(scheme.family)
        self._starts = np.append(0, scheme.changes)
        self._lengths = np.diff(self._starts, append=np.inf)

    def _parts(self, params: Floats) -> tuple[Floats, Floats]:
        """Each step's log θ, and the law of the exposure at failure."""
        return self._scheme.per_step(params)[:, : len(self._starts)], self._scheme.at_scale(
            np.zeros(len(params)), params
        )

    def curves(self, times: Floats, params: Floats) -> Curves:
        eta, unit = self._parts(params)
        spent = np.clip(times - self._starts[:, None], 0, self._lengths[:, None])
        cumulative, hazard = self._law.curves(np.where(times < 0, -1, np.exp(-eta) @ spent), unit)
        return Curves(cumulative, hazard - eta[:, np.searchsorted(self._scheme.changes, times, side="right")])

    def quantile(self, p: Floats, params: Floats) -> Floats:
        eta, unit = self._parts(params)
        left, time = self._law.quantile(p, unit), 0.0
        for theta, length in zip(np.exp(eta).T[:, :, None], self._lengths, strict=True):
            time, left = time + np.clip(left * theta, 0, length), left - length / theta
        return np.asarray(time)

    def mean(self, params: Floats) -> Floats:
        scheme = self._scheme
        return mean_from_running(
            lambda data: steps_rows(scheme.family, scheme.changes, pack(data), scheme.per_step(params))[
                :, 0, 0
            ]
        )
