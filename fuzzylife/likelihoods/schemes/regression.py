"""Lifetimes whose parameters follow linear predictors."""

import math
from collections.abc import Callable, Collection, Hashable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import linalg, special

from fuzzylife.likelihoods.families.base import Link, Parameter
from fuzzylife.likelihoods.integration.layout import COUNT
from fuzzylife.likelihoods.schemes.base import Edge, LawView, OfLaws, Pooling, Scheme, weighted
from fuzzylife.likelihoods.schemes.defaults import Plausible
from fuzzylife.likelihoods.schemes.design import SCALE, Design, Standardised
from fuzzylife.likelihoods.schemes.edges import REMEDY
from fuzzylife.likelihoods.schemes.lives import Mapped
from fuzzylife.likelihoods.schemes.wiring import Predicted, Wiring
from fuzzylife.typedefs import Flags, Floats

_GOLDEN = (5**0.5 - 1) / 2
_MOST_EXPLAINED = 50  # rows in which to look for why a search ran off


class Regression(Scheme):
    """Another Scheme, in which some parameters are replaced by a design's coefficients.

    `inner` builds that scheme, given for each row a number that is equal where the designs are.
    """

    design: Design

    def __init__(self, inner: Callable[[Any], OfLaws], design: Design, spread: str = "") -> None:
        for own in design.by_target.values():
            own.require_independent()
        columns = design.columns
        order = np.lexsort(columns)
        kinds = np.empty(len(order), np.intp)
        kinds[order] = np.cumsum(np.append(False, np.diff(columns[:, order]).any(axis=0)))
        self.inner, self.design = inner(kinds), design
        self.counts, self.families, self.causes = self.inner.counts, self.inner.families, self.inner.causes
        rows = np.empty(len(self.counts), np.intp)
        rows[self.distinct_row()] = np.arange(len(kinds))
        self._merged = design[rows]

        self.has_rivals = self.inner.has_rivals
        self._scales = {law.scale_column: law for law in self.inner.laws}
        # By its place among the inner parameters, each one that is predicted.
        self._targets, self._predictors = {}, {}
        for i, parameter in enumerate(self.inner.parameters):
            is_scale = i in self._scales
            for target in {parameter.stem, *[SCALE] * is_scale} & design.by_target.keys():
                link = self._scales[i].family.link if is_scale else Link(parameter)
                self._targets[i] = target
                self._predictors[i] = Standardised(
                    self._merged.by_target[target], self.counts, link, parameter.label
                )
        blocks = [
            self._predictors[i].parameters if i in self._predictors else (parameter,)
            for i, parameter in enumerate(self.inner.parameters)
        ]
        ends = np.cumsum([0, *map(len, blocks)]).tolist()
        self._blocks = [slice(*pair) for pair in pairwise(ends)]
        self.parameters = tuple(parameter for block in blocks for parameter in block)
        roots = []
        for i, (parameter, size) in enumerate(zip(self.inner.parameters, self.inner.spreads, strict=True)):
            if i in self._predictors:
                in_logs = math.isfinite(parameter.lowest) and i not in self._scales
                roots.append(self._predictors[i].root / (1.0 if in_logs else size))
            else:
                roots.append(np.array([[1.0 if parameter.positive else 1 / size]]))
        if design.pooled:
            (block,) = (self._blocks[i] for i in self._scales)
            self.pooling = Pooling(len(self.parameters), list(range(block.stop - design.pooled, block.stop)))
            self.parameters, roots = (*self.parameters, Parameter(spread)), [*roots, np.ones((1, 1))]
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
        for i, block in enumerate(self._blocks):
            if i not in self._predictors:
                each[:, :, i] = params[:, block]
                continue
            eta = design.by_target[self._targets[i]].predict(params[:, block])
            if design.new_group and self.pooling and i in self._scales:
                # An offset for each set, spread evenly over its normal law. The first is 0.
                shares = (0.5 + _GOLDEN * np.arange(len(params))) % 1
                eta += (params[:, self.pooling.spread] * special.ndtri(shares))[:, None]
            with np.errstate(over="ignore"):
                each[:, :, i] = self._predictors[i].link.from_predictor(eta)
        return each

    def _pull(self, terms: Floats, each: Floats, design: Design, summed: bool = False) -> Floats:
        """The inner terms, (sets, 1 + parameters, rows), as ours; perhaps `summed` over the rows."""

        def kept(own: Floats) -> Floats:
            return own.sum(axis=2) if summed else own

        with np.errstate(all="ignore"):
            parts = [kept(terms[:, :1])]
            for i in range(len(self._blocks)):
                if i in self._predictors:
                    in_eta = terms[:, 1 + i] * self._predictors[i].link.slope(each[:, :, i])
                    matrix = design.by_target[self._targets[i]].matrix
                    parts.append(in_eta @ matrix if summed else in_eta[:, None] * matrix.T)
                else:
                    parts.append(kept(terms[:, 1 + i : 2 + i]))
        return np.concatenate(parts + [np.zeros_like(parts[0])] * bool(self.pooling), axis=1)

    def totals(self, params: Floats, weights: Floats) -> Floats:
        each = self.expand(params, self._merged)
        return self._pull(weighted(self.inner.each_terms(each), weights), each, self._merged, summed=True)

    def unit_terms(self, params: Floats) -> Floats:
        each = self.expand(params, self._merged)
        return self._pull(self.inner.each_terms(each), each, self._merged)

    def crisp_terms(self, rows: Any, times: Floats, failed: Any, params: Floats) -> Floats:
        each = self.expand(params, design := self._merged[rows])
        return self._pull(self.inner.crisp_terms(rows, times, failed, each), each, design)

    def _excess(self, i: int) -> Floats:
        """Roughly how far each row's predictor lies above the usual, for the i-th inner parameter."""
        return self._scales[i].scales.excess if i in self._scales else np.zeros(len(self.counts))

    def typical_times(self) -> Floats:
        return self.inner.typical_times()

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
                for i, predictor in self._predictors.items():
                    excess = self._excess(i) - np.average(self._excess(i), weights=self.counts)
                    eta = predictor.link.to_predictor(inner[i]) + effect * excess
                    start[self._blocks[i]] = predictor.start(eta, fixed)
                starts.append(start)
        return np.array(starts)

    def plausible(self) -> tuple[Plausible, ...]:
        predicted = [self.inner.parameters[i].name for i in self._predictors]
        inner = [
            prior.independent() if prior.dependence and prior.dependence.given in predicted else prior
            for prior in self.inner.plausible()
        ]
        priors = [[prior] for prior in inner]
        for i, predictor in self._predictors.items():
            priors[i] = predictor.plausible(
                inner[i], self._excess(i), reach=2.0 if i in self._scales else 1.0
            )
            if i in self._scales and predictor.design.is_separate:
                priors[i] = [self._of_level(i, j, prior, inner[i]) for j, prior in enumerate(priors[i])]
        of_scale = self.inner.plausible()[self.inner.laws[0].scale_column]
        between = [Plausible(0.0, of_scale.spread * 0.6, lower=0.0)] if self.pooling else []
        return (*(prior for block in priors for prior in block), *between)

    def _of_level(self, i: int, level: int, prior: Plausible, of_all: Plausible) -> Plausible:
        """A separate scale's prior, moved for its own level's censoring in place of the whole sample's."""
        law, rows = self._scales[i], self._predictors[i].design.matrix[:, level] != 0
        hazard = law.scales.hazard_among(rows, float((self.counts * law.failed)[rows].sum()))
        own = self.inner.priors_of(law, law.scales.exposure._replace(hazard=hazard))[law.family.scale_index]
        return own._replace(centre=prior.centre + own.centre - of_all.centre)

    def require_likelihood(self, params: Floats) -> None:
        self.inner.require_likelihood(self.inner.starts({})[:1])

    def bounds(self, weights: Floats) -> dict[str, tuple[float, float]]:
        return {each.name: self.inner.bounds(weights)[each.name] for each in self.thresholds}

    def corners(self, name: str, weights: Floats) -> Floats:
        return self.inner.corners(name, weights)

    def edge(self, weights: Floats) -> Edge | None:
        if (edge := self.inner.edge(weights)) and edge.unbeatable:
            return edge
        for i, predictor in self._predictors.items():
            law = next(
                law for law in reversed(self.inner.laws) if law.scale_column - law.family.scale_index <= i
            )
            if predictor.design.dependent(failed := law.failed * weights > 0):
                reason = self._unbounded(predictor.design, failed, self.inner.parameters[i].label)
                return Edge(math.nan, f"{reason}. Merge levels, or fix a coefficient with fixed=. {REMEDY}")
        return None

    def runaway(self, params: Floats, fixed: Collection[str]) -> str | None:
        each = self.expand(params[None], self._merged)[0]
        reasons = {self.inner.runaway(own, fixed) for own in each[:: math.ceil(len(each) / _MOST_EXPLAINED)]}
        reason = min(filter(None, reasons), default=None)
        return f"at some values of the covariates, {reason}" if reason and None in reasons else reason

    def _unbounded(self, design: Design, failed: Any, cause: Any) -> str:
        """Why the failures leave some coefficients free."""
        dependent = design.dependent(failed)
        names = ", ".join(dict.fromkeys(x for name, others in dependent for x in (*others, name)))
        of_cause = f" of cause {cause}" if cause else ""
        if not (levels := design.levels_missing_from(failed)):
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

    def view(self, at: Design | None = None) -> LawView:
        assert at is not None
        return Mapped(
            self.inner.view(), lambda params: self.expand(params, at).reshape(-1, len(self._blocks))
        )

    def rows_under(self, at: Design) -> Flags:
        return np.isclose(self.design.columns, at.columns, 1e-12, 1e-12).all(axis=0)

    def twins(self) -> list[tuple[Hashable, Hashable]]:
        return self.inner.twins()

    def wiring(self) -> Wiring:
        sources: list[int | Predicted] = [block.start for block in self._blocks]
        for i, predictor in self._predictors.items():
            sources[i] = Predicted(self._blocks[i].start, predictor.design.columns, predictor.link)
        return self.inner.wiring()._replace(sources=sources, per_row=True)

    def table(self, by_unit: bool = False) -> Floats:
        table, columns = self.inner.table(by_unit), self.design.columns
        if by_unit:
            columns = columns.repeat(self.inner.table()[COUNT].astype(int), axis=1)
        return np.vstack([table, columns])

    def observe(self, params: Any, table: Any, dims: str | None) -> None:
        import pytensor.tensor as pt

        fields = len(self.design.parameters) + 1
        each = [params[block.start] for block in self._blocks]
        for i, predictor in self._predictors.items():
            first = self.design.first_column(self._targets[i]) - fields
            columns = table[first : first + len(predictor.parameters)]
            eta = predictor.design.in_graph(params[self._blocks[i]], columns, table[-1])
            each[i] = predictor.link.from_predictor(eta, pt.exp)
        self.inner.observe(each, table[:-fields], dims)
