"""The likelihood of a whole group of rows, with the effects that are its alone integrated out.

The integral is by importance sampling, with the posterior's own draw of the effects as one of the samples.
The estimate's reciprocal, which is all that leave-one-out uses, is then unbiased however few they are
(Andrieu, Doucet and Holenstein, 2010). If they are too few, its tail is heavy, and Pareto k says so.
"""

import math
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats, Indices

_SAMPLES = 16
_MOST_CELLS = 2_000_000  # draws × parameters, or draws × rows, held at once
_DRAWS_A_REGRESSOR = 20


def group_terms(
    likelihood: Likelihood, draws: Floats, codes: Indices, weights: Any, rng: np.random.Generator
) -> Floats:
    """(draws, groups). Each row of the data is of the group in `codes`, to which it adds so many units."""
    members = scipy.sparse.csr_array((weights, (likelihood.distinct_row, codes)), dtype=float)
    size = max(_MOST_CELLS // max(draws.shape[1], len(likelihood.counts)), 1)
    chunks = [slice(first, first + size) for first in range(0, len(draws), size)]

    def terms(params: Floats) -> Floats:
        return np.asarray(likelihood.unit_values(params) @ members)

    # The other units of a counted subject would stay, and keep its effects known.
    owners = _owners(likelihood, codes) if (weights == likelihood.data.count).all() else {}
    if not owners:
        return np.concatenate([terms(draws[chunk]) for chunk in chunks])
    proposal, found = _Proposal(likelihood, draws, owners, members.shape[1]), []
    with np.errstate(all="ignore"):
        for chunk in chunks:
            total = np.full((len(draws[chunk]), members.shape[1]), -np.inf)
            for k in range(_SAMPLES):
                params = proposal.drawn(draws[chunk], rng) if k else draws[chunk]
                logs = terms(params) + proposal.log_ratios(params)
                total = np.logaddexp(total, np.where(np.isnan(logs), -np.inf, logs))
            found.append(total - math.log(_SAMPLES))
    return np.concatenate(found)


def _owners(likelihood: Likelihood, codes: Indices) -> dict[str, Indices]:
    """For each of the model's groupings that is nested in the codes, the code of each level."""
    owners, groups = {}, likelihood.groups
    for name, levels in groups.levels.items() if groups else ():
        assert groups is not None
        own = np.zeros(len(places := groups.places(name)), np.intp)
        own[levels] = codes
        if places.size and (own[levels] == codes).all():
            owners[name] = own
    if groups:
        groups.require_independent(owners)
    return owners


class _Proposal:
    """Each group's effects are drawn from their prior half of the time. Otherwise they are from a normal law
    that is fitted to the posterior's draws, given the other parameters. Positive ones are taken in logs."""

    def __init__(self, likelihood: Likelihood, draws: Floats, owners: dict[str, Indices], count: int) -> None:
        assert likelihood.groups is not None
        self._groups, self._owners, self._count = likelihood.groups, owners, count
        self._logged = np.array([each.positive for each in likelihood.parameters])
        places = {name: self._groups.places(name) for name in self._groups.levels}
        self._places = np.concatenate([places[name].ravel() for name in owners])
        self._codes = np.concatenate([own.repeat(places[name].shape[1]) for name, own in owners.items()])
        derived = [i for each in likelihood.derived for i in each.places]
        others = np.setdiff1d(np.arange(draws.shape[1]), [*self._places, *derived])
        if len(others) * _DRAWS_A_REGRESSOR > len(draws):
            others = np.setdiff1d(others, np.concatenate([each.ravel() for each in places.values()]))
        self._others = others[np.ptp(draws[:, others], axis=0) > 0][: len(draws) // _DRAWS_A_REGRESSOR]
        given = self._linked(draws, self._others)
        self._centre, self._spread = given.mean(axis=0), given.std(axis=0)
        self._slopes = np.linalg.lstsq(self._regressors(draws), self._linked(draws, self._places))[0]
        residuals = self._linked(draws, self._places) - self._regressors(draws) @ self._slopes
        # Each group's own covariance, as a block of one sparse matrix.
        order = np.argsort(self._codes, kind="stable")
        blocks = np.split(order, np.cumsum(np.bincount(self._codes))[:-1])
        roots = [np.linalg.qr(residuals[:, own], mode="r") / math.sqrt(len(draws)) for own in blocks]
        if any(len(root) * _DRAWS_A_REGRESSOR > len(draws) for root in roots):
            raise ValueError(
                f"a group has {max(map(len, blocks))} effects of its own, which {len(draws)} draws are "
                "too few to integrate out: take more draws, or leave out smaller groups"
            )
        back = np.argsort(order)
        self._root, self._inverse = (
            scipy.sparse.csr_array(scipy.sparse.block_diag([*map(scipy.sparse.coo_array, each)]))[back][
                :, back
            ]
            for each in (roots, list(map(np.linalg.inv, roots)))
        )
        self._log_sizes = np.log(np.abs(self._root.diagonal()) * math.sqrt(2 * math.pi))

    def _linked(self, params: Floats, places: Indices) -> Floats:
        own, logged = params[:, places], self._logged[places]
        own[:, logged] = np.log(own[:, logged].clip(1e-300))
        return own

    def _regressors(self, params: Floats) -> Floats:
        scores = (self._linked(params, self._others) - self._centre) / self._spread
        return np.column_stack([np.ones(len(params)), scores])

    def drawn(self, params: Floats, rng: np.random.Generator) -> Floats:
        fitted = self._regressors(params) @ self._slopes
        fitted += rng.normal(size=fitted.shape) @ self._root
        params = self._groups.redrawn(params, self._owners, rng.integers(2**63, size=len(params)).tolist())
        params[:, self._places] = np.where(
            (rng.random((len(params), self._count)) < 0.5)[:, self._codes],
            np.where(self._logged[self._places], np.exp(fitted), fitted),
            params[:, self._places],
        )
        return params

    def log_ratios(self, params: Floats) -> Floats:
        """Of each group's prior density to this one: (sets, groups)."""
        own = self._linked(params, self._places)
        scores = (own - self._regressors(params) @ self._slopes) @ self._inverse
        fitted = self._summed(
            -(scores**2) / 2 - self._log_sizes - own * self._logged[self._places], self._codes
        )
        prior = sum(
            self._summed(self._groups.log_densities(params, x), own) for x, own in self._owners.items()
        )
        return math.log(2) - np.logaddexp(0, fitted - prior)

    def _summed(self, values: Floats, codes: Indices) -> Floats:
        return np.array([np.bincount(codes, each, self._count) for each in values])
