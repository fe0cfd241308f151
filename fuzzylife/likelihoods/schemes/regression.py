"""Lifetimes whose scale follows a linear predictor."""

import math
from collections.abc import Callable, Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg

from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.likelihoods.schemes.base import Edge, OfLaws, Pooling, Scheme, View, weighted
from fuzzylife.likelihoods.schemes.design import Design, Plausible, Standardised
from fuzzylife.likelihoods.schemes.edges import REMEDY
from fuzzylife.likelihoods.schemes.lives import Mapped
from fuzzylife.typedefs import Flags, Floats


class Regression(Scheme):
    """Another Scheme, in which each law's scale is replaced by a design's coefficients.

    `inner` builds that scheme, given for each row a number that is equal where the designs are.
    """

    design: Design

    def __init__(self, inner: Callable[[Any], OfLaws], design: Design, spread: str = "") -> None:
        design.require_independent()
        columns = design.columns
        order = np.lexsort(columns)
        kinds = np.empty(len(order), np.intp)
        kinds[order] = np.cumsum(np.append(False, np.diff(columns[:, order]).any(axis=0)))
        self.inner, self.design = inner(kinds), design
        self.counts, self.families, self.causes = self.inner.counts, self.inner.families, self.inner.causes
        rows = np.empty(len(self.counts), np.intp)
        rows[self.distinct_row()] = np.arange(len(kinds))
        self._merged = design[rows]

        self._predictors = {
            law.scale_column: Standardised(
                self._merged, self.counts, law.family, self.inner.parameters[law.scale_column].label
            )
            for law in self.inner.laws
        }
        blocks = [
            self._predictors[i].parameters if i in self._predictors else (parameter,)
            for i, parameter in enumerate(self.inner.parameters)
        ]
        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        self._blocks = [slice(*pair) for pair in pairwise(ends)]
        self.parameters = tuple(parameter for block in blocks for parameter in block)
        roots = [
            self._predictors[i].root / size
            if i in self._predictors
            else [[1.0 if parameter.positive else 1 / size]]
            for i, (parameter, size) in enumerate(zip(self.inner.parameters, self.inner.spreads, strict=True))
        ]
        if design.pooled:
            (block,) = (self._blocks[i] for i in self._predictors)
            self.pooling = Pooling(len(self.parameters), list(range(block.stop - design.pooled, block.stop)))
            self.parameters, roots = (*self.parameters, Parameter(spread)), [*roots, [[1.0]]]
        self.root = linalg.block_diag(*roots)
        self.spreads = np.linalg.norm(linalg.solve_triangular(self.root, np.eye(len(self.root))), axis=1)

        names = [parameter.name for parameter in self.parameters]
        if len(set(names)) < len(names):
            clash = next(name for name in names if names.count(name) > 1)
            raise ValueError(f"two parameters would be named {clash!r}: rename that column")
        self.thresholds = [each for each in self.inner.thresholds if each.name in names]

    def expand(self, params: Floats, design: Design) -> Floats:
        """The inner scheme's parameters in each of a design's rows: (sets, rows, parameters)."""
        each = np.empty((len(params), len(design.offset), len(self._blocks)))
        with np.errstate(over="ignore"):
            for i, block in enumerate(self._blocks):
                own, predictor = params[:, block], self._predictors.get(i)
                each[:, :, i] = predictor.family.from_predictor(design.predict(own)) if predictor else own
        return each

    def _pull(
        self, terms: Floats, spread: Callable[[Floats], Floats], keep: Callable[[Floats], Floats]
    ) -> Floats:
        """The inner terms, (sets, 1 + parameters, rows), as ours: each gradient in a scale is `spread`."""
        parts = [keep(terms[:, :1])]
        for i in range(len(self._blocks)):
            own, predictor = terms[:, 1 + i : 2 + i], self._predictors.get(i)
            parts.append(predictor.family.scale.sign * spread(own) if predictor else keep(own))
        return np.concatenate(parts + [np.zeros_like(parts[0])] * bool(self.pooling), axis=1)

    def totals(self, params: Floats, weights: Floats) -> Floats:
        terms = weighted(self.inner.each_terms(self.expand(params, self._merged)), weights)
        with np.errstate(all="ignore"):
            return self._pull(terms, lambda own: own[:, 0] @ self._merged.matrix, lambda own: own.sum(axis=2))

    def unit_terms(self, params: Floats) -> Floats:
        terms = self.inner.each_terms(self.expand(params, self._merged))
        with np.errstate(all="ignore"):
            return self._pull(terms, lambda own: own * self._merged.matrix.T, lambda own: own)

    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        design = self._merged[rows]
        terms = self.inner.crisp_terms(rows, times, failed, self.expand(params, design))
        with np.errstate(all="ignore"):
            return self._pull(terms, lambda own: own * design.matrix.T, lambda own: own)

    def distinct_row(self) -> Any:
        return self.inner.distinct_row()

    def starts(self, fixed: Mapping[str, float]) -> Floats:
        """The inner scheme's, with no effect of the covariates, and with that which least squares gives."""
        starts = []
        for inner in self.inner.starts(fixed):
            for effect in (0, 1):
                start = np.ones(len(self.parameters))
                for i, block in enumerate(self._blocks):
                    start[block] = inner[i]
                for law in self.inner.laws:
                    excess, i = law.scales.excess, law.scale_column
                    eta = law.family.to_predictor(inner[i]) + effect * (
                        excess - np.average(excess, weights=self.counts)
                    )
                    start[self._blocks[i]] = self._predictors[i].start(eta, fixed)
                starts.append(start)
        return np.array(starts)

    def plausible(self) -> tuple[Plausible, ...]:
        inner = self.inner.plausible()
        priors = [[prior] for prior in inner]
        for law in self.inner.laws:
            i = law.scale_column
            priors[i] = self._predictors[i].plausible(inner[i], law.scales.excess)
        of_scale = inner[self.inner.laws[0].scale_column]
        between = [Plausible(0.0, of_scale.spread * 0.6, lower=0.0)] if self.pooling else []
        return (*(prior for block in priors for prior in block), *between)

    def require_likelihood(self, params: Floats) -> None:
        self.inner.require_likelihood(self.inner.starts({})[:1])

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return {each.name: self.inner.bounds(weights)[each.name] for each in self.thresholds}

    def corners(self, name: str, weights: Floats) -> Floats:
        return self.inner.corners(name, weights)

    def edge(self, weights: Floats) -> Edge | None:
        if (edge := self.inner.edge(weights)) and edge.unbeatable:
            return edge
        for law in self.inner.laws:
            if dependent := self._merged.dependent(failed := law.failed * weights > 0):
                reason = self._unbounded(dependent, failed, self.inner.parameters[law.scale_column].label)
                return Edge(math.nan, f"{reason}. Merge levels, or fix a coefficient with fixed=. {REMEDY}")
        return None

    def _unbounded(self, dependent: list[tuple[str, list[str]]], failed: Any, cause: Any) -> str:
        """Why the failures leave some coefficients free."""
        names = ", ".join(dict.fromkeys(x for name, others in dependent for x in (*others, name)))
        of_cause = f" of cause {cause}" if cause else ""
        if not (levels := self._merged.levels_missing_from(failed)):
            return f"the failures{of_cause} do not bound {names}, as when all are at one value of a covariate"
        # At the reference level, every other level's coefficient is free too, and none of them is to blame.
        what = "the life there" if any(others for _, others in dependent) else names
        return (
            f"no unit with {', or '.join(levels)} has failed{of_cause}, so the failures do not bound {what}"
        )

    def draw(self, params: Floats, rows: Any, shares: Floats) -> Floats:
        """A lifetime under each law, for each of these rows of the data, from shares of that shape."""
        each, lives = self.expand(params, self.design[rows])[0].T, []
        for law, share in zip(self.inner.laws, shares, strict=True):
            own = each[law.scale_column - law.family.scale_index :][: len(law.family.parameters)]
            lives.append(law.family.quantile(share, *own))
        return np.array(lives)

    def view(self, at: Design | None = None) -> View:
        assert at is not None
        return Mapped(self.inner.view(), lambda params: self.expand(params, at)[:, 0])

    def rows_under(self, at: Design) -> Flags:
        return np.isclose(self.design.columns, at.columns, 1e-12, 1e-12).all(axis=0)

    def twins(self) -> list[tuple[Hashable, Hashable]]:
        return self.inner.twins()

    @property
    def form(self) -> Hashable:
        return Regression, self.inner.form, tuple(parameter.positive for parameter in self.design.parameters)

    def table(self, merged: bool) -> Floats:
        return np.vstack([self.inner.table(merged), (self._merged if merged else self.design).columns])

    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        import pytensor.tensor as pt

        fields = len(self.design.parameters) + 1
        each = [
            self._predictors[i].family.from_predictor(
                self.design.in_graph(params[block], table[-fields:]), pt.exp
            )
            if i in self._predictors
            else params[block.start]
            for i, block in enumerate(self._blocks)
        ]
        self.inner.observe(each, table[:-fields], dims)
