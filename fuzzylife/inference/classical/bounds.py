"""Intervals from a maximum: by the delta method, or by the likelihood ratio, plain or adjusted."""

import functools
import math
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used
from scipy import special

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.classical.profiles.adjustment import Adjustment
from fuzzylife.inference.classical.profiles.profile import AT_LIMIT, Ends, Goals, Profile
from fuzzylife.inference.classical.profiles.rays import Rays
from fuzzylife.inference.classical.surface import Function, Surface
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.predictions.tables import Confidence
from fuzzylife.predictions.weighted_draws import WeightedDraws
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats

PROFILE, ADJUSTED = BY_RATIO = "profile", "adjusted"
_FARTHEST = 1e10  # an end past this factor, or this many standard errors, is reported as unbounded
_WIDE = math.log(1000)  # from an estimate to a Wald end that is worth a look at the profile
_ABSURD = 3.0  # how many times the right signed root such an end may have
_USUAL_REACH, _BENT = (
    2.0,
    2.0,
)  # so many standard errors out, a value may move this many times its slope's due
_ROUNDING = 1e-9
_ALL_BUT_SURE = 18.0  # the logit from which a probability's rounding may lose its profile
_LEAST_REACH = 0.5  # a signed root, within which a profile has one branch
_PATH = np.linspace(-1, 1, 14)  # the points of a profile between which a confidence distribution is drawn
_FINE = np.linspace(-1, 1, 801)


class ConfidenceLimits:
    """`forms` are those of the adjustment that suit the data."""

    def __init__(self, surface: Surface, forms: frozenset[str]) -> None:
        self.surface, self.forms = surface, forms
        self._rays: dict[float, Rays] = {}

    def of_coordinates(self, roots: Floats, kind: str) -> Floats:
        """Where each reaches its own signed roots, (ends, coordinates)."""
        if kind not in BY_RATIO:
            ends = self.surface.x + roots * np.linalg.norm(self.surface.basis, axis=1)
            self._judge(lambda x: x, np.where(self.surface.is_logged, ends, np.nan), roots)
            return ends
        return _followed(self._coordinate_ends(roots, kind).value)

    def of(self, quantity: Quantity, confidence: Confidence) -> Floats:
        """(2, values)"""
        find = self._by_ratio if confidence.kind in BY_RATIO else self._by_delta
        return quantity.bounds(
            lambda tails: find(quantity, special.ndtri(tails), confidence.kind), confidence
        )

    def spread(self, quantity: Quantity, confidence: Confidence) -> WeightedDraws:
        """The confidence distribution of a quantity with one value, as parameters along its profile."""
        surface, function = self.surface, self._function(quantity)
        reach = max(4.0, np.abs(special.ndtri(confidence.tails)).max() + 2)
        roots, slopes = reach * _PATH, surface.sensitivity(function)[:, 0]
        if not 0 < (error := np.linalg.norm(slopes)) < math.inf:
            return WeightedDraws.of_draws(surface.params(surface.x[None]))
        x = surface.x + roots[:, None] * (surface.basis @ slopes / error)
        if confidence.kind in BY_RATIO:
            farthest, starts = self._farthest(quantity, error), np.tile(surface.x, (len(roots), 1))
            goals = Goals(np.zeros(len(roots), int), roots, np.full(len(roots), farthest), starts)
            ends = self._profile(function, confidence.kind).ends(goals)
            # Where a profile is lost, the last point that was found serves: it is past the goal, or nearly.
            x = ends.x
        weights = np.exp(-((reach * _FINE) ** 2) / 2)

        def filled(values: Floats) -> Floats:
            return scipy.interpolate.pchip_interpolate(_PATH, np.clip(values, -700, 700), _FINE)

        return WeightedDraws(surface.params(x), filled, weights / weights.sum())

    def _function(self, quantity: Quantity) -> Function:
        return lambda x: quantity.linked(self.surface.params(x))

    def _by_delta(self, quantity: Quantity, roots: Floats, kind: str) -> Floats:
        surface, function = self.surface, self._function(quantity)
        centres, errors = function(surface.x[None]), np.linalg.norm(surface.sensitivity(function), axis=0)
        ends = centres + roots * errors
        if quantity.may_turn:
            moved = np.abs(self._around(function, _USUAL_REACH) - centres)
            if (
                np.isfinite(moved) & (moved > _BENT * _USUAL_REACH * errors + _ROUNDING * np.abs(centres))
            ).any():
                warn(
                    "this is far from linear in the parameters, so the delta method's interval is not to be "
                    "trusted: take the MLE's profile or adjusted interval, or the posterior's"
                )
        if quantity.scale:
            self._judge(function, ends, roots)
        if (endless := ~np.isfinite(ends).all(axis=0)).any() or quantity.may_be_infinite:
            # At a limit, such as the hazard at time 0, there is no slope: look along each parameter instead.
            around = self._around(function, np.abs(roots).max())
            ends[:, endless] = np.where(roots < 0, around.min(axis=0), around.max(axis=0))[:, endless]
            # Nor does a slope show that a time is infinite within a parameter's own interval.
            for sign in (-1, 1) if quantity.may_be_infinite else ():
                ends[(sign * roots > 0) & (around == sign * np.inf).any(axis=0)] = sign * np.inf
        return ends

    def _judge(self, function: Function, ends: Floats, roots: Floats) -> None:
        """Warn if the widest of these Wald intervals, on the scale of logs, has an end that means nothing."""
        with np.errstate(invalid="ignore"):  # an estimate may be infinite
            reaches = np.nan_to_num(ends - function(self.surface.x[None]), posinf=0, neginf=0)
        column = int(np.abs(reaches).max(axis=0).argmax())
        if not np.abs(reaches[:, column]).max() > _WIDE or not self.surface.basis.any(axis=1).all():
            return
        found = Profile(self.surface, function, None).roots_at(np.full(len(ends), column), ends[:, column])
        if (np.abs(found) > _ABSURD * np.abs(roots).max()).any():
            warn(
                "a Wald interval here reaches values that the likelihood rules out, as the estimate is far "
                'from normal: use the MLE with interval="profile", or sample()'
            )

    def _around(self, function: Function, distance: float) -> Floats:
        surface = self.surface
        return function(np.vstack([surface.x, surface.along_each(-distance), surface.along_each(distance)]))

    def _by_ratio(self, quantity: Quantity, roots: Floats, kind: str) -> Floats:
        surface, function = self.surface, self._function(quantity)
        roots, repeats = np.unique(roots, return_inverse=True)
        around = self._around(function, 3 * np.abs(roots).max())
        ends, starts = (
            np.tile(around[0], (len(roots), 1)),
            np.tile(surface.x, (around.shape[1], len(roots), 1)),
        )
        pending: Flags = np.isfinite(ends)
        if not np.isfinite(around).all():
            # A value may be infinite over part of the region, as a life past a cured share is. The region's
            # farthest points show whether it is, and give a start where it is not.
            widest = np.abs(roots).max() * np.array([[-1.0], [1.0]]) * np.ones(len(surface.x))
            rim = self._coordinate_ends(widest, kind).x
            for k, root in enumerate(roots):
                values = np.copysign(1, root) * function(rim)
                best, farthest = np.argmax(np.nan_to_num(values, nan=-np.inf), axis=0), values.max(axis=0)
                from_rim = ~pending[k] & np.isfinite(farthest)
                starts[from_rim, k] = rim[best[from_rim]]
                ends[k, farthest == np.inf] = np.copysign(np.inf, root)
                pending[k] = (pending[k] | from_rim) & (farthest != np.inf)
        errors = np.nan_to_num(np.linalg.norm(surface.sensitivity(function), axis=0), nan=1.0, posinf=1.0)
        profile = self._profile(function, kind)
        end, column = np.nonzero(pending)
        goals = Goals(column, roots[end], self._farthest(quantity, errors[column]), starts[column, end])
        if len(end):
            ends[end, column] = _followed(self._farthest_ends(profile, function, goals, quantity.scale))
        return ends[repeats.ravel()]

    @np.errstate(all="ignore")
    def _farthest_ends(self, profile: Profile, function: Function, goals: Goals, scale: str) -> Floats:
        """Of the branch that starts at the maximum, and of any other that the rays suggest."""
        sides, centres = np.sign(goals.root), function(self.surface.x[None])[0, goals.column]

        def searched(own: Goals) -> Ends:
            found, side = profile.ends(own), np.sign(own.root)
            if scale == "logit" and (is_lost := np.isnan(found.value)).any():
                is_lost &= side * function(found.x)[np.arange(len(side)), own.column] > _ALL_BUT_SURE
                found.value[is_lost] = side[is_lost] * np.inf
            return found

        found = searched(goals)
        if (reach := float(np.abs(goals.root).min())) < _LEAST_REACH:
            return found.value
        rays = self._rays.get(reach) or self._rays.setdefault(reach, Rays(self.surface, reach))
        gains, outward = rays.gains(function, goals, centres), sides * found.value
        outward[rays.meet_poles(function, goals, centres, gains) & np.isfinite(centres)] = np.inf
        again, starts = rays.other_starts(gains, outward - sides * centres, found)
        if (is_open := (outward[again] != np.inf) & np.isfinite(centres[again])).any():
            others = goals.at(again := again[is_open])._replace(start=starts[is_open])
            np.fmax.at(outward, again, sides[again] * searched(others).value)
        return sides * outward

    def _farthest(self, quantity: Quantity, errors: Any) -> Floats:
        return np.maximum(math.log(_FARTHEST), 30 * errors) if quantity.scale else _FARTHEST * errors

    def _coordinate_ends(self, roots: Floats, kind: str) -> Ends:
        """`value` has the shape of `roots`."""
        surface = self.surface
        columns = np.broadcast_to(np.arange(len(surface.x)), roots.shape)
        # One side's bound is asked for twice.
        (column, root), repeats = np.unique([columns.ravel(), roots.ravel()], axis=1, return_inverse=True)
        column, errors = column.astype(int), np.linalg.norm(surface.basis, axis=1)
        farthest = np.where(surface.is_logged, math.log(_FARTHEST), _FARTHEST * errors)
        farthest = np.where(surface.sharpens, AT_LIMIT / 2, farthest)
        goals = Goals(column, root, farthest[column], np.tile(surface.x, (len(root), 1)))
        ends = self._profile(lambda x: x, kind).ends(goals)
        # In such a limit the spread's parameter is 0.
        is_limit = (np.abs(ends.x[:, surface.sharpens]) > AT_LIMIT).any(axis=1)
        ends.value[is_limit & surface.sets_spread[column] & (root < 0)] = -np.inf
        return ends._replace(value=ends.value[repeats.reshape(roots.shape)])

    def _profile(self, function: Function, kind: str) -> Profile:
        return Profile(self.surface, function, self._adjustment if kind == ADJUSTED else None)

    @functools.cached_property
    def _adjustment(self) -> Adjustment:
        return Adjustment(self.surface, self.forms)


def _followed(ends: Floats) -> Floats:
    if np.isnan(ends).any():
        raise NoEstimateError("the profile likelihood could not be followed: use sample() or bootstrap()")
    return ends
