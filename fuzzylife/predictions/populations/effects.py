"""Quadrature over the effects of new groups, under each set of a model's parameters."""

import functools
import itertools
from typing import NamedTuple

import numpy as np
import scipy  # which loads a subpackage only once it is used
from scipy import special

from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.groups import NormalEffects
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.predictions.in_service import log_sum
from fuzzylife.typedefs import Floats

_STRAIGHT, _REACH = 2.5, 10  # nodes are at _STRAIGHT sinh(z / _STRAIGHT), for z within ±_REACH
_MOST_ON_GRID = 2  # effects. More take Sobol's points, which are spread as a logistic law of this scale:
_LOGISTIC = 0.8
_LOG_NO_WEIGHT = -60.0
_MOST_MATCHES, _KEPT = 20, 0.05  # rounds that fit the nodes to a prior; the covariance that each keeps
_MATCHED = 0.5  # the most that the last round may change a log variance


class Groupings(NamedTuple):
    """The law's parameters for each row, in the groups at some nodes."""

    values: Floats  # (sets, nodes, rows, the law's parameters)
    log_weights: Floats  # (sets, nodes)


@functools.cache
def rule(size: int, level: int) -> tuple[Floats, Floats]:
    """Nodes for `size` effects, in standard deviations, with the log of the volume that each stands for.

    Each level has at least twice the nodes of the one before.
    """
    if size > _MOST_ON_GRID:
        shares = scipy.stats.qmc.Sobol(size, rng=level).random(1024 * 4**level)
        return _LOGISTIC * special.logit(shares), -np.log(shares * (1 - shares)).sum(axis=1)
    axis = np.linspace(-_REACH, _REACH, 2 * _REACH * 2**level + 1) / _STRAIGHT
    z = np.array(list(itertools.product(axis, repeat=size)))
    return _STRAIGHT * np.sinh(z), np.log(np.cosh(z)).sum(axis=1)


def _normalised(logs: Floats) -> Floats:
    logs = np.where(np.isnan(logs), -np.inf, logs)
    return logs - log_sum(logs)[..., None]


class OfFormula:
    """A formula's effects are normal. However many they are, they add one normal term to a predictor."""

    def __init__(self, likelihood: Likelihood, design: Design) -> None:
        self._map = likelihood.laws_at(design).map
        terms = likelihood.pooling.terms if likelihood.pooling else ()
        self._terms = [term for term in terms if term.group in design.new_groups]
        # By each of the law's parameters that varies between the groups: its terms, with their columns.
        self._moved: dict[int, tuple[Predicted, list[tuple[NormalEffects, Floats]]]] = {}
        for k, source in enumerate(self._map.sources if isinstance(self._map, LinearMap) else ()):
            if isinstance(source, Predicted):
                columns = {int(effect.places[0]): effect.column for effect in source.effects}
                own = [term for term in self._terms if term.places[0, 0] in columns]
                if own:
                    self._moved[k] = (
                        source,
                        [(x, np.array([columns[i] for i in x.places[:, 0]])) for x in own],
                    )
        self.size = len(self._moved)

    def at(self, params: Floats, level: int) -> Groupings:
        scores, log_volumes = rule(self.size, level)
        log_weights = _normalised(log_volumes - (scores**2).sum(axis=1) / 2)
        scores, log_weights = scores[kept := log_weights > _LOG_NO_WEIGHT], log_weights[kept]
        typical = params.copy()
        for term in self._terms:
            typical[:, term.places[:, 0]] = 0
        values = self._map(typical)[:, None].repeat(len(scores), axis=1)
        for own, (k, (source, terms)) in zip(scores.T, self._moved.items(), strict=True):
            sd = np.sqrt(sum(_variance(term, columns, params) for term, columns in terms))
            eta = source.link.to_predictor(values[:, :1, :, k]) + sd[:, None] * own[:, None]
            values[..., k] = source.link.from_predictor(eta)
        return Groupings(values, np.tile(log_weights, (len(params), 1)))


def _variance(term: NormalEffects, columns: Floats, params: Floats) -> Floats:
    """Of what a term adds to each row's predictor: (sets, rows)."""
    root = term.root(term.values(params))
    loadings = (sum(root[i][j] * columns[i] for i in range(j, len(root))) for j in range(len(root)))
    return np.sum([each**2 for each in loadings], axis=0)


class OfPriors:
    """A user's effects may have any prior. The nodes are fitted to it, on a scale with no bounds."""

    def __init__(self, likelihood: Likelihood, design: Design) -> None:
        assert likelihood.groups is not None
        self._groups, self._names = likelihood.groups, design.new_groups
        self._groups.require_independent(self._names)
        self._map = likelihood.laws_at(design).map
        self._of_levels = [own for name in self._names for own in self._groups.places(name).T]
        self._places, self.size = [own[0] for own in self._of_levels], len(self._of_levels)
        parameters = [likelihood.parameters[i] for i in self._places]
        self._bounds = [(each.lowest, each.highest) for each in parameters]

    def at(self, params: Floats, level: int) -> Groupings:
        sets, _, log_weights = self._nodes(params, *self._moments(params), level)
        kept = (log_weights > _LOG_NO_WEIGHT).any(axis=0)
        values = self._map(sets[:, kept].reshape(-1, params.shape[1]))
        log_weights = np.where(log_weights > _LOG_NO_WEIGHT, log_weights, -np.inf)[:, kept]
        return Groupings(values.reshape(*log_weights.shape, *values.shape[1:]), log_weights)

    def _moments(self, params: Floats) -> tuple[Floats, Floats]:
        """Roughly the prior's mean and covariance. The fitted levels give the first guess."""
        mean, covariance = np.zeros((len(params), self.size)), np.zeros((len(params), self.size, self.size))
        for k, own in enumerate(self._of_levels):
            x = _unbounded(params[:, own], *self._bounds[k])
            mean[:, k], covariance[:, k, k] = (
                x.mean(axis=1),
                np.where(np.ptp(x, axis=1) > 0, x.var(axis=1), 1),
            )
        pending = np.arange(len(params))
        for _ in range(_MOST_MATCHES):
            centre, before = mean[pending], covariance[pending]
            _, x, log_weights = self._nodes(params[pending], centre, before, 0)
            weights, x = np.exp(log_weights), x - centre[:, None]
            mean[pending] += np.einsum("sn,sne->se", weights, x)
            # About the old centre, so that nodes that are far off widen as they move.
            covariance[pending] = np.einsum("sn,sne,snf->sef", weights, x, x) + _KEPT * before
            growth = np.linalg.eigvals(np.linalg.solve(before, covariance[pending])).real
            if not len(pending := pending[(np.abs(np.log(growth)) > _MATCHED).any(axis=1)]):
                break
        return mean, covariance

    def _nodes(self, params: Floats, mean: Floats, covariance: Floats, level: int) -> tuple[Floats, ...]:
        """All the parameters at each node, its unbounded effects, and the log of its weight."""
        scores, logs = rule(self.size, level)
        x = mean[:, None] + scores @ np.linalg.cholesky(covariance).transpose(0, 2, 1)
        sets = params[:, None].repeat(len(scores), axis=1)
        for k, place in enumerate(self._places):
            sets[..., place], log_slope = _bounded(x[..., k], *self._bounds[k])
            logs = logs + log_slope
        for name in self._names:
            own = self._groups.log_densities(sets.reshape(-1, params.shape[1]), name, slice(1))
            logs = logs + np.where(own < np.inf, own, -np.inf).reshape(len(params), -1)
        return sets, x, _normalised(logs)


def _unbounded(value: Floats, lowest: float, highest: float) -> Floats:
    if np.isinf([lowest, highest]).all():
        return value
    gaps = [(1, value - lowest)] * (lowest > -np.inf) + [(-1, highest - value)] * (highest < np.inf)
    return np.sum([sign * np.log(gap.clip(1e-300)) for sign, gap in gaps], axis=0)


def _bounded(x: Floats, lowest: float, highest: float) -> tuple[Floats, Floats]:
    """The inverse, with the log of its slope, but for a constant."""
    if np.isfinite(highest - lowest):
        return lowest + (highest - lowest) * special.expit(x), special.log_expit(x) + special.log_expit(-x)
    if np.isfinite(lowest):
        return lowest + np.exp(x), x
    return (highest - np.exp(-x), -x) if np.isfinite(highest) else (x, 0 * x)


def effects_of(likelihood: Likelihood, design: Design) -> OfFormula | OfPriors:
    is_declared = design.new_groups and not likelihood.pooling
    return OfPriors(likelihood, design) if is_declared else OfFormula(likelihood, design)
