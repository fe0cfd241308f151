"""Coordinates in which a multilevel posterior is about a round normal. This module imports PyMC.

The groups' spreads make a funnel. Centred effects suit groups with many rows, and non-centred ones suit
groups with few. But given the spreads, everything else is about normal, with a precision that is the data's
plus the prior's. So that normal is followed, whatever the spreads: first for the common parameters, and then
for each term's effects in turn, given what came before.
"""

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt
import scipy
from pytensor.graph.replace import graph_replace

from fuzzylife.inference.bayes.nuts import pilot as rough
from fuzzylife.inference.bayes.nuts import reuse
from fuzzylife.inference.bayes.nuts.sampler import Run, run_nutpie, with_initvals
from fuzzylife.inference.bayes.pymc_model import build, members_of
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.groups import NormalEffects, Triangle
from fuzzylife.priors.base import Bounds
from fuzzylife.priors.pymc_prior import PLAIN
from fuzzylife.typedefs import Floats, Indices

_SPREAD_SD = 0.5  # about that of a spread's log, which the sampler then adapts
_MOST_ROTATED = 500  # levels, past which a rotation would cost more than the longer paths without it
_LEAST_OWN = 1e-6  # of a common parameter's variance: what is left of it if the groups do not differ


class _Conditional(NamedTuple):
    """What the data say of one term's effects, with later terms integrated out. The gradient of their log
    density at 0 is `pull`, less what the changes in the common parameters and the earlier effects take."""

    term: NormalEffects
    run: Indices
    rotation: Floats | None  # if there is one, the rest is of the combinations of levels that are its columns
    information: Floats  # (levels, coefficients, coefficients)
    pull: Floats  # (coefficients, levels)
    on_common: Floats  # (coefficients × levels, common)
    on_earlier: Any  # (coefficients × levels, effects): sparse


class Funnel:
    """The PyMC model that `build` gives, as a log density of a position z."""

    @pytensor.config.change_flags(floatX="float64")
    def __init__(self, target: LogPosterior) -> None:
        assert target.likelihood.pooling is not None
        self._target, self._terms = target, target.likelihood.pooling.terms
        self._pilot = rough.pilot_of(target)
        self._usual = target.params(self._pilot.centre[None])[0]
        self._z = pt.tensor(dtype="float64", shape=(len(target.free),))
        values, log_jacobian = self._placed(self._z)
        graph = build(target)
        graph.rvs_to_transforms = dict.fromkeys(graph.rvs_to_transforms)
        swaps = {graph.rvs_to_values[x]: _gathered(x, values, members_of(target, x)) for x in graph.free_RVs}
        self._log_density = graph_replace(graph.logp(), swaps) + log_jacobian
        free = pt.concatenate([pt.atleast_1d(values[i]) for i in target.free if i in values])
        self._place = pytensor.function([self._z], free, mode=PLAIN)

    @pytensor.config.change_flags(floatX="float64")
    def sampler(self, initvals: Mapping[str, float]) -> Callable[..., Run]:
        compiled = reuse.compiled(self._log_density, self._z, self._position(initvals) if initvals else None)

        def run(carefully: bool, **settings: Any) -> Run:
            draws, stats = run_nutpie(compiled, **settings)
            return Run(np.apply_along_axis(self._place, -1, draws["z"].to_numpy()), stats)

        return run

    def _position(self, initvals: Mapping[str, float]) -> Floats:
        target, pilot = self._target, self._pilot
        (goal,) = target.coordinates(with_initvals(target, self._usual, initvals)[None])
        named = [j for j, i in enumerate(target.free) if target.names[i] in initvals]
        moving, z = np.union1d(named, pilot.common), np.zeros(len(goal))

        def misses(own: Floats) -> Floats:
            z[moving] = own
            return ((target.coordinates(target.filled(self._place(z)[None]))[0] - goal) / target.units)[named]

        z[moving] = scipy.optimize.least_squares(misses, z[moving]).x
        return z

    def _placed(self, z: Any) -> tuple[dict[int, Any], Any]:
        """By place, each parameter at the position z, and the log of the Jacobian. A coefficient's effects
        are one vector, at the first level's place."""
        target, pilot = self._target, self._pilot
        values: dict[int, Any] = {
            target.names.index(name): pt.constant(x, dtype="float64") for name, x in target.fixed.items()
        }
        log_jacobian: Any = 0.0

        def put(j: Any, x: Any) -> Any:
            values[target.free[j]], log_slope = _within(target.bounds[j], x)
            return log_slope

        for j in np.setdiff1d(np.arange(len(target.free)), np.append(pilot.effects, pilot.common)):
            log_jacobian += put(j, pilot.centre[j] + _SPREAD_SD * z[j])
        roots = [term.root([values[i] for i in term.hyperparameters]) for term in self._terms]

        change = None  # in the common parameters, along the pilot's axes
        if len(pilot.common):
            basis, own, shares = self._common_basis()
            variances = own + sum(
                share[:, i, k] * _dot(root[i], root[k])
                for root, share in zip(roots, shares, strict=True)
                for i in range(len(root))
                for k in range(len(root))
            )
            change = (basis * (z[pilot.common] * pt.sqrt(variances))).sum(axis=1)
            moved = pilot.centre[pilot.common] + (pilot.axes * change).sum(axis=1)
            log_jacobian += pt.log(variances).sum() / 2 + sum(
                put(j, moved[k]) for k, j in enumerate(pilot.common)
            )

        earlier: list[tuple[Indices, Any]] = []
        for given in self._conditionals():
            root, pulls = roots[[x is given.term for x in self._terms].index(True)], []
            for pull, rows in zip(given.pull, given.run - given.run[0, 0], strict=True):
                pull = pull if change is None else pull - (given.on_common[rows] * change).sum(axis=1)
                for run, vector in earlier:
                    part = given.on_earlier[rows][:, run].tocoo()
                    moves = vector - pilot.centre[pilot.effects[run]]
                    pull = pt.inc_subtensor(pt.as_tensor(pull)[part.row], -part.data * moves[part.col])
                pulls.append(pull)
            scores = [z[own[0] : own[-1] + 1] for own in pilot.effects[given.run]]
            effects, log_slopes = _effects(root, given.information, pulls, scores)
            log_jacobian += log_slopes.sum()
            effects = (
                effects if given.rotation is None else [(given.rotation * x).sum(axis=1) for x in effects]
            )
            values.update(zip(given.term.places[:, 0].tolist(), effects, strict=True))
            earlier += zip(given.run, effects, strict=True)
        return values, log_jacobian

    def _common_basis(self) -> tuple[Floats, Floats, list[Floats]]:
        """Directions along which the common parameters are uncorrelated. The variance along each is its own
        part, plus the sum of each term's covariance matrix times its shares."""
        pilot, prior = self._pilot, rough.prior_precision(self._terms, self._usual)
        follows = scipy.sparse.linalg.splu((pilot.information + prior).tocsc()).solve(pilot.coupling)
        marginal = rough.with_least(
            pilot.curvature - pilot.coupling.T @ follows, rough.FLATTEST, reflected=True
        )
        basis = np.linalg.cholesky(np.linalg.inv(marginal))
        from_groups, rotation = np.linalg.eigh((follows @ basis).T @ (prior @ (follows @ basis)))
        basis = basis @ rotation
        forces = prior @ (follows @ basis) / np.sqrt(from_groups.clip(1))
        shares = [np.einsum("ila,kla->aik", forces[run], forces[run]) for run in rough.runs_of(self._terms)]
        return basis, (1 - from_groups).clip(_LEAST_OWN), shares

    def _conditionals(self) -> list[_Conditional]:
        """Terms with fewer levels come first, as a centre does before its patients."""
        pilot, found = self._pilot, []
        information, coupling, size = pilot.information, pilot.coupling, len(pilot.effects)
        pairs = zip(self._terms, rough.runs_of(self._terms), strict=True)
        for term, run in sorted(pairs, key=lambda pair: -pair[1].shape[1]):
            centre, rotation = pilot.centre[pilot.effects[run]], _rotation(information, run)
            if rotation is not None:
                before, after = (scipy.sparse.identity(n) for n in (run.min(), size - 1 - run.max()))
                turn = scipy.sparse.csr_array(
                    scipy.sparse.block_diag([before, *[rotation] * len(run), after])
                )
                information, coupling, centre = (
                    turn.T @ information @ turn,
                    turn.T @ coupling,
                    centre @ rotation,
                )
                information = information.tocsr()
            own = rough.with_least(rough.blocks_of(information, run))
            precision = own + np.linalg.inv(rough.covariance_of(term, self._usual))
            pull, rows = np.einsum("lij,jl->il", precision, centre), run.ravel()
            found.append(_Conditional(term, run, rotation, own, pull, coupling[rows], information[rows]))
            if len(found) < len(self._terms):
                through = information @ rough.as_sparse(np.linalg.inv(precision), run, size)
                information, coupling = information - through @ information, coupling - through @ coupling
        return found[::-1]


def _rotation(information: Any, run: Indices) -> Floats | None:
    """A crossed term ties another's levels together: it can take up what they share. Any rotation of those
    levels has the same prior, and this one unties them."""
    own = information[run[0]][:, run[0]]
    is_tied = own.count_nonzero() > np.count_nonzero(own.diagonal())
    return np.linalg.eigh(own.toarray())[1] if is_tied and run.shape[1] <= _MOST_ROTATED else None


def _gathered(variable: Any, values: Mapping[int, Any], places: Indices | None) -> Any:
    assert places is not None
    own = values[int(places.flat[0])]
    whole = own if own.ndim == places.ndim else pt.stack([values[i] for i in places])
    return variable.type.filter_variable(whole.astype(variable.dtype))


def _dot(first: list[Any], second: list[Any]) -> Any:
    """As far as the shorter goes."""
    return sum(a * b for a, b in zip(first, second, strict=False))


def _effects(
    root: Triangle, information: Floats, pulls: list[Any], scores: list[Any]
) -> tuple[list[Any], Any]:
    """Each coefficient's, from standard normal scores; and each level's log Jacobian.

    In the effects over their prior's `root`, the precision is 1 + rootᵀ information root. It is factored
    element by element, for all the levels at once.
    """
    size = len(root)
    columns = [[0.0] * j + [root[i][j] for i in range(j, size)] for j in range(size)]
    pressed = [[_dot(list(information[:, i].T), column) for i in range(size)] for column in columns]
    factor: Triangle = []
    solved: list[Any] = []
    for i in range(size):
        factor.append(row := list[Any]())
        for j in range(i + 1):
            rest = _dot(columns[i], pressed[j]) - _dot(row, factor[j])
            row.append(pt.sqrt(1 + rest) if i == j else rest / factor[j][j])
        solved.append((_dot(columns[i], pulls) - _dot(row, solved)) / row[i])
    for i in reversed(range(size)):
        later = sum(factor[k][i] * solved[k] for k in range(i + 1, size))
        solved[i] = (solved[i] + scores[i] - later) / factor[i][i]
    return [_dot(row, solved) for row in root], sum(pt.log(root[i][i] / factor[i][i]) for i in range(size))


def _within(bounds: Bounds, x: Any) -> tuple[Any, Any]:
    """A parameter from its coordinate, as in `LogPosterior`; and the log of its slope, less a constant."""
    lower, upper = map(np.float64, bounds)
    if math.isfinite(upper - lower):
        return lower * pt.sigmoid(-x) + upper * pt.sigmoid(x), -pt.softplus(x) - pt.softplus(-x)
    if math.isfinite(lower) or math.isfinite(upper):
        return (lower + pt.exp(x) if math.isfinite(lower) else upper - pt.exp(x)), x
    return x, 0.0
