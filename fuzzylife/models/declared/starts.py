"""Where the data put a declared model's parameters, about which nothing is known but their priors."""

import contextlib
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.data.lifedata import row_labels
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.bayes.prior_draws import draw_from_priors
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats

_MOST_ROWS, _MOST_STEPS, _MANY = 2000, 40, 100  # and parameters, past which a step is only approximate
_SLACK = 1.5  # in the log of a cumulative hazard
_FAR = 800.0  # stands for such a log that the floats do not hold
_RIDGE = 1e-9
_PRIOR_DRAWS = 200
_NUDGE, _WIDEST, _PULL = 1e-3, 100.0, 0.01


def start_for(target: LogPosterior, centre: Floats, method: str) -> Floats:
    """The priors' `centre`, moved as little as the data allow. If some row is impossible there, as beyond a
    threshold, the likeliest of some draws from the priors takes its place."""
    likelihood, centre = target.likelihood, target.filled(centre[None, target.free])

    def candidates() -> Iterator[Floats]:
        yield np.array([Exposures(likelihood).nearest_plausible(centre[0], target), centre[0]])
        with contextlib.suppress(ValueError):  # that nothing can be drawn
            yield draw_from_priors(target, _PRIOR_DRAWS, np.random.default_rng(0))

    for sets in candidates():
        with np.errstate(all="ignore"):
            heights = likelihood.unit_values(sets) @ likelihood.counts
        if np.isfinite(heights).any():
            return sets[np.where(np.isfinite(heights), heights, -np.inf).argmax()]
    row = np.isfinite(likelihood.unit_values(centre, likelihood.distinct_row)).argmin()
    raise NoEstimateError(
        f"row {row_labels(likelihood.data)[int(row)]} is impossible under the law of {method}, at the "
        "priors' centre and wherever else was tried. Check that the law's parameters are in range, or give "
        "the variables an initval= at which the row is possible"
    )


class Exposures:
    """Each cause's log cumulative hazard at the typical times of some rows, and what it roughly should be."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, times, counts = likelihood, likelihood.typical_times, likelihood.counts
        order = np.argsort(times, kind="stable")
        failures = np.bincount(likelihood.distinct_row, likelihood.data.count * ~likelihood.data.censored)[
            order
        ]
        # Nelson and Aalen's estimate, as if all the rows were alike.
        hazards = np.cumsum(failures / counts[order][::-1].cumsum()[::-1]).clip(0.5 / counts.sum())
        kept = np.flatnonzero((times[order] > 0) | (times <= 0).all())
        kept = kept[:: math.ceil(len(kept) / _MOST_ROWS)]
        self._rows, laws = order[kept], likelihood.laws
        self._goals = np.tile(np.log(hazards[kept] / len(laws.families)), len(laws.families))
        self._roots = np.tile(np.sqrt(counts[self._rows] / counts[self._rows].sum()), len(laws.families))
        self._map = laws.map.of_rows(self._rows)

    @np.errstate(all="ignore")
    def at(self, params: Floats) -> tuple[Floats, Floats]:
        """The logs under one set of parameters, and their gradients: (rows × causes, parameters)."""
        laws, values, parts = self._likelihood.laws, self._map(params[None]), []
        times, own = (
            self._likelihood.typical_times[None, self._rows],
            values if self._map.per_row else values[:, 0],
        )
        for family, columns in zip(laws.families, laws.columns, strict=True):
            terms = np.zeros((1, 1 + values.shape[2], len(self._rows)))
            surviving = Integrator(family.law).crisp_terms(times, False, own[..., columns])
            terms[:, 0], terms[:, 1:][:, columns] = (
                np.log(-surviving[:, 0]),
                surviving[:, 1:] / surviving[:, :1],
            )
            parts.append(self._map.pull_back(terms, params[None], values)[0])
        logs, *slopes = np.hstack(parts)
        return np.nan_to_num(logs, nan=_FAR, posinf=_FAR, neginf=-_FAR), np.nan_to_num(
            slopes, posinf=0, neginf=0
        ).T

    def root(self, params: Floats) -> Floats:
        """A Landscape's: a large change moves these logs by about 1. One that moves none is of size 1."""
        slopes = self.at(params)[1] * self._roots[:, None]
        sizes = np.linalg.norm(slopes, axis=0)
        return np.linalg.qr(np.vstack([slopes, np.diag(np.where(sizes > 0, _RIDGE * sizes, 1))]), mode="r")

    @np.errstate(all="ignore")
    def nearest_plausible(self, params: Floats, target: LogPosterior) -> Floats:
        """One set, moved until no log is far from its goal, by least squares. Vague priors give way first."""
        places, free = target.free, [self._likelihood.parameters[i] for i in target.free]
        logged = np.array([each.positive for each in free])

        def linked(values: Any) -> Floats:
            return np.where(logged, np.log(values), values)

        def whole(x: Floats) -> Floats:
            return target.filled(np.where(logged, np.exp(x.clip(None, 700)), x))

        def prior_slopes(x: Floats) -> Floats:
            sets = whole(x)
            return target.prior.log_density(sets)[1][:, places] * np.where(logged, sets[:, places], 1)

        @functools.lru_cache(1)
        def misses(key: bytes) -> tuple[Floats, Floats]:
            logs, slopes = self.at(whole(np.frombuffer(key)[None])[0])
            excess = logs - logs.clip(self._goals - _SLACK, self._goals + _SLACK)
            return excess * self._roots, slopes[:, places] * (self._roots * (excess != 0))[:, None]

        start = linked(params[places])
        if not misses(start.tobytes())[1].any():
            return params
        large = 1 / np.linalg.norm(self.root(params), axis=0)[places]
        bends = np.diagonal(prior_slopes(start + np.diag(_NUDGE * large)) - prior_slopes(start[None]))
        # Each prior's width, from its curvature, in large changes.
        widths = np.nan_to_num(np.sqrt(_NUDGE / np.abs(bends * large)), nan=1)
        units = large * widths.clip(1, _WIDEST)
        pull = _PULL * np.eye(len(start))  # or what no row feels, such as the spread of groups, would drift
        ends = [(linked(end) - start) / units for end in np.transpose([(x.lowest, x.highest) for x in free])]
        found = scipy.optimize.least_squares(
            lambda step: np.append(misses((start + units * step).tobytes())[0], _PULL * step),
            np.zeros(len(start)),
            lambda step: np.vstack([misses((start + units * step).tobytes())[1] * units, pull]),
            ends,
            max_nfev=_MOST_STEPS,
            tr_solver="lsmr" if len(start) > _MANY else "exact",
        )
        return whole(start + units * found.x[None])[0]
