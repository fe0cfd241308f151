"""A model's classical estimates, as fuzzy numbers."""

from __future__ import annotations

import functools
import math
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import changed, is_survivor, is_truncated, refuse_right_truncation
from fuzzylife.data.schemes import PROGRESSIVE, TYPE1
from fuzzylife.data.stored import Arrays
from fuzzylife.errors import NoEstimateError, one_of
from fuzzylife.inference.extension import proofs
from fuzzylife.inference.extension.crisp_mle import Classical, OfMLE
from fuzzylife.inference.extension.engine import Extremes, extremes
from fuzzylife.inference.extension.extended import Extended, levels_from
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.inference.extension.statistic import Function, Ground
from fuzzylife.inference.extension.variables import Units
from fuzzylife.inference.search.mode import check
from fuzzylife.predictions.quantities import PROBABILITIES, Quantity
from fuzzylife.public import public
from fuzzylife.results import archive
from fuzzylife.results.fit import M
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats, Indices

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

STOPS = ("given", "last-failure")


class FuzzyEstimate(FuzzyResult[M]):
    """How far imprecision alone could move each estimate. It says nothing of sampling error.

    The cut at α is the range of the classical estimate over all crisp samples within the data's cuts at α.
    Each number has `witness(alpha)`, with a time for each unit in the data's order, and `proven(alpha)`.
    """

    method = "fuzzy"

    def __init__(
        self,
        subject: M,
        alphas: ArrayLike | None,
        estimator: str | None,
        stop: str | None,
        saved: Extremes | None = None,
    ) -> None:
        super().__init__(subject, subject._target)
        target, likelihood, data = subject._target, subject._likelihood, subject.data
        refuse_right_truncation(data, "a fuzzy estimate")
        check(target)
        self._levels, self._family = levels_from(alphas), likelihood.sole_family
        self._complete = not data.censored.any() and not is_truncated(data)
        self._estimator, self._stop = self._choose(estimator), stop and one_of(stop, "stop", STOPS)
        self._by_scores = self._estimator == "mle" and not target.thresholds
        following, groups = _followers(subject, self._stop)
        self._follows = bool(following.any())
        ordered = changed(data, scheme=None) if self._stop else data  # as `stop` overrides the scheme
        self._units = Units(ordered, self._levels, following, groups, singly=not self._by_scores)

        # Times cannot precede the support, and at its very start a density may be 0 or infinite.
        starts = [
            target.fixed.get(each.name, -np.inf) for each in target.landscape.thresholds if not each.is_end
        ]
        start = min(starts if len(starts) == len(likelihood.families) else [*starts, 0.0])
        floor = start if all(family.positive for family in likelihood.families) else -np.inf
        self._ground = Ground(floor, tuple(likelihood.changes.tolist()), of_law=True)
        self._cuts = np.maximum([self._units.lower, self._units.upper], floor)
        self._classical = Classical(target, data, self._units, floor)
        middle = self._ground.inside(self._cuts, 1)[:, -1].mean(axis=0)
        if self._estimator == "mle":
            self._classical.settle(middle)
        self._centre = (
            self._classical.centre[None] if self._estimator == "mle" else self._by_formula(middle[None])
        )
        if not np.isfinite(self._parameters().linked(self._centre)).all():
            raise NoEstimateError(
                f"the times' peaks have no {self._estimator} estimate within the parameters' range"
            )
        self._found = saved if saved and self._still_holds(saved) else self._extend_parameters()

    @property
    def params(self) -> dict[str, Extended]:
        numbers = self._numbers(self._found, (-1,))
        return {name: numbers[i] for i, name in enumerate(self._target.names)}

    @public
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to `path`: one netCDF file, with the data and the model, that `fl.load` opens."""
        cell = ("parameter", "alpha", "end")
        arrays: Arrays = {
            "alphas": (("alpha",), self._levels),
            "cuts": (cell, self._found.ends),
            "witnesses": ((*cell, "variable"), self._found.samples),
            "proven": (cell, self._found.proven.astype(np.int8)),
        }
        facts = {"method": self.method, "estimator": self._estimator, "stop": self._stop}
        archive.save(path, self._model, self._centre[0], facts, arrays, {})

    def _choose(self, estimator: str | None) -> str:
        own = self._family.estimators if self._family else {}
        moving, fixed = next(iter(self._target.thresholds), None), self._target.fixed
        default = next(iter(own), "mle") if moving and not moving.is_end else "mle"
        name = one_of(default if estimator is None else estimator, "estimator", ("mle", *own))
        if name != "mle" and (fixed or not self._complete):
            raise NoEstimateError(
                f"the {name} estimator needs a complete sample, and no fixed parameter"
                + (f"; the MLE needs {moving.name} fixed with fixed=" if moving else ": take the MLE")
            )
        if name == "mle" and moving and not (moving.is_end and self._family and self._complete):
            raise NoEstimateError(f"for these data, a fuzzy MLE needs {moving.name} fixed with fixed=")
        return name

    def _by_formula(self, samples: Floats) -> Floats:
        assert self._family
        with np.errstate(all="ignore"):
            return np.column_stack(self._family.estimators[self._estimator](samples))

    def _parameters(self) -> Quantity:
        lowest = np.array([parameter.lowest for parameter in self._target.likelihood.parameters])
        bounded = np.isfinite(lowest)

        def linked(params: Floats) -> Floats:
            with np.errstate(all="ignore"):
                return np.where(bounded, np.log(params - lowest), params)

        return Quantity(linked, lambda x: np.where(bounded, lowest + np.exp(x), x), "log")

    def _still_holds(self, saved: Extremes) -> bool:
        """A file may claim a proof that was mistaken, or rest on a design that has since been corrected."""
        moves = (self._cuts[0] < self._cuts[1]).any(axis=1)
        if saved.proven[np.isnan(self._directions()[:, 0])][:, moves].any():
            return False
        ends, samples = saved.ends[0, -1], saved.samples[0, -1]
        if self._estimator != "mle" or not np.isfinite(samples).all():
            return True
        params, _, singular = self._classical.fit(samples)
        return bool(
            (singular | np.isinf(ends) | (ends == 0) | np.isclose(params[:, 0], ends, 1e-5, 1e-9)).all()
        )

    def _directions(self) -> Floats:
        """(parameters, variables), as `extremes` takes them."""
        target = self._target
        box, is_mle = self._cuts[:, 0], self._estimator == "mle"
        known = proofs.directions(target, self._model.data, box) if is_mle else {}
        rising = [*target.fixed, *(self._family.rising if self._family and self._complete else ())]
        directions = np.empty((len(target.names), self._cuts.shape[2]))
        for row, name in zip(directions, target.names, strict=True):
            row[:] = 1 if name in rising else self._units.directions(known[name]) if name in known else np.nan
        return directions

    def _extend_parameters(self) -> Extremes:
        likelihood, target = self._target.likelihood, self._target
        units = np.where(
            [np.isfinite(p.lowest) for p in likelihood.parameters], 1, self._target.landscape.spreads
        )
        found = self._extremes(self._parameters(), units, self._directions())
        for name, value in target.fixed.items():
            found.ends[target.names.index(name)] = value
        return found

    def _extend(self, quantity: Quantity, shape: tuple[int, ...], question: str = "") -> Extended:
        monotone = question not in ("", "density") and proofs.by_time_on_test(self._target, self._cuts[:, 0])
        directions = np.full((math.prod(shape), self._cuts.shape[2]), 1 if monotone else np.nan)
        units = 1.0 if quantity.scale else self._target.landscape.spreads.max()
        return self._numbers(self._extremes(quantity, units, directions), shape)

    def _extremes(self, quantity: Quantity, units: Any, directions: Floats) -> Extremes:
        classical = self._classical
        classical.met_singular = False

        def of_formula(samples: Floats) -> Floats:
            params = self._by_formula(samples)
            classical.met_singular |= not np.isfinite(self._parameters().linked(params)).all()
            return quantity.linked(params)

        ground = self._ground._replace(settles=quantity.scale in PROBABILITIES)
        of_fit = functools.partial(classical.values, quantity=quantity, units=units)
        statistic = (
            OfMLE(classical, quantity, units, ground)
            if self._by_scores
            else Function(of_fit if self._estimator == "mle" else of_formula, True, ground)
        )
        found = extremes(statistic, self._cuts[0], self._cuts[1], directions)
        with np.errstate(all="ignore"):
            usual = quantity.linked(self._centre)[0]
        if not (found.ends[..., 0] <= found.ends[..., 1]).all():
            raise NoEstimateError("the classical estimate is not defined within the cuts of these data")
        opened = (self._ground.inside(self._cuts, 1) != self._cuts).any(axis=(0, 2))
        ran_off = np.isinf(found.ends[:, opened]) & np.isfinite(usual)[:, None, None]
        at_floor = (found.samples < ground.inside(self._cuts, 3)[0][:, None]).any()
        if classical.met_singular or ran_off.any() or at_floor:
            warn(
                "the wider cuts hold samples with no classical estimate, as when all failures can coincide, "
                "one can be at time 0, or a cut has no end. An end that runs off is given as its limit, "
                "and a probability's as the best found"
            )
        return found.unlinked(quantity)

    def _numbers(self, found: Extremes, shape: tuple[int, ...]) -> Extended:
        witness = functools.partial(_witness, self._units, found.samples)
        return Extended(
            self._levels, found.ends, found.proven, witness, np.arange(len(found.ends)).reshape(shape)
        )

    def _describe(self) -> str:
        ends = "every end is proven" if self._found.proven.all() else "ends are the best found"
        scheme = None if self._stop else self._model.data._scheme
        by_stages = scheme and scheme.kind == PROGRESSIVE
        stop = ", with survivors withdrawn at their failure" if by_stages else ", stopped at the last failure"
        stop *= self._follows
        name = "MLE" if self._estimator == "mle" else f"{self._estimator} estimate"
        return f"Fuzzy estimate: the range of the classical {name} over the cuts{stop}; {ends}"


def _followers(model: Model, stop: str | None) -> tuple[Flags, Indices]:
    """The rows that stop at the last failure of their group, and each row's group."""
    data, columns = model.data, [name for name in model._columns() if name]
    groups = np.zeros(len(data), np.intp)
    if stop == "last-failure":
        return data.censored, data.covariates.groupby(
            columns, observed=True
        ).ngroup().to_numpy() if columns else groups
    if stop is None and data._scheme and data._scheme.kind != TYPE1:
        return is_survivor(data), data._scheme.stage
    return np.zeros(len(data), bool), groups


def _witness(units: Units, samples: Floats, *cell: int) -> Floats:
    return units.each_unit(samples[cell])
