"""The MLE from crisp times, for many samples at once; and its influence function."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fuzzylife.data.lifedata import LifeData, watched
from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.extension.statistic import Boxes, Gains, Ground, Proposal, Statistic, best_places
from fuzzylife.inference.extension.variables import Units
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.inference.search.newton import Maxima, maximise
from fuzzylife.predictions.quantities import PROBABILITIES, Quantity
from fuzzylife.typedefs import Floats

_CELLS = 50_000  # samples × terms, in one call of the kernel
_MOST_STEPS = 40
_SPIKE = 9.0  # log-likelihood gained for each failure, by which the law has all but shrunk to a point
_FAR = 4.0  # in a quantity's units: how far it has gone when it is taken to run off with the fit
_CERTAIN = 1e-6  # how near 0 or 1 a probability then is
_DIFFERENCE = 1e-4  # in standard errors
_NEAR_STOP = np.array([0, *(sign * 4.0**-k for k in range(2, 7) for sign in (-1, 1))])


class Fits(NamedTuple):
    params: Floats
    found: Maxima
    singular: Any  # where there is no MLE, or nearly none


class Classical:
    """A threshold at the end of the support is the last failure. The other parameters are searched for."""

    def __init__(self, target: LogPosterior, data: LifeData, units: Units, floor: float) -> None:
        self._floor = floor  # where the support starts
        self.units, self._likelihood, self.met_singular = units, target.likelihood, False
        self._end = target.names.index(target.thresholds[0].name) if target.thresholds else None
        target = replace(
            target.likelihood_only(), weights=0 * target.counts
        )  # so that the data bound nothing
        self.target = target if self._end is None else target.holding(target.names[self._end], 1.0)
        # Late entry divides by the survival there: it is a survivor with a negative count.
        entry = watched(data).entry
        late = np.flatnonzero(entry > 0)
        self._entries, self._rows = entry[late], self._likelihood.distinct_row[np.append(units.rows, late)]
        self._weights = np.append(units.weights, -data.count[late])
        self._failed = np.append(units.failed, np.zeros(len(late), bool))

    def settle(self, middle: Floats) -> None:
        """Fit the sample from which every other search starts."""
        self._middle = None
        if not self.target.free:
            self.centre = self._params(np.empty((1, 0)), middle[None])[0]
            return
        starts = self.target.coordinates(self.target.landscape.starts(self.target.fixed))
        basis = self.target.axes(starts[-1]) / math.sqrt(self.units.weights.sum())
        found = self._maximise(np.tile(middle, (len(starts), 1)), starts, basis, 150)
        if not found.converged.any():
            supremum = self.target.landscape.supremum(self._likelihood.counts)
            ended = self._params(found.x, middle[None])[found.value.argmax()]
            why = (supremum and supremum.reason) or self.target.landscape.why_no_mle(ended, ())
            why = why or "take another family, or fix a parameter with fixed="
            raise NoEstimateError(f"no fuzzy estimate exists, as the times' peaks have no MLE: {why}")
        best = np.where(found.converged, found.value, -np.inf).argmax()
        self._middle = found.x[best], found.basis[best], self._heights(found, middle[None])[best]
        self.centre = self._params(found.x[[best]], middle[None])[0]

    def fit(self, samples: Floats) -> Fits:
        if self._middle is None:
            found: Any = None
            return Fits(
                self._params(np.empty((len(samples), 0)), samples), found, np.zeros(len(samples), bool)
            )
        x, basis, height = self._middle
        found = self._maximise(samples, np.tile(x, (len(samples), 1)), basis, _MOST_STEPS)
        gain = self._heights(found, samples) - height
        singular = ~found.converged | (gain > _SPIKE * self._weights[self._failed].sum())
        self.met_singular |= bool(singular.any())
        return Fits(self._params(found.x, samples), found, singular)

    def _heights(self, found: Maxima, samples: Floats) -> Floats:
        """The maxima in log time, where a failure near 0 has no great density unless the law is a spike."""
        if np.isinf(self._floor):
            return found.value
        ages = self.units.times(samples)[:, self.units.failed] - self._floor
        return found.value + np.log(np.maximum(ages, 1e-300)) @ self.units.weights[self.units.failed]

    def values(self, samples: Floats, quantity: Quantity, units: Any) -> Floats:
        """Linked. Where a fit runs off, so does a quantity that has gone far with it, or a probability that
        has all but reached 0 or 1."""
        params, found, singular = self.fit(samples)
        values = quantity.linked(params)
        if singular.any():
            if quantity.scale in PROBABILITIES:
                moved, far = values, np.abs(quantity.unlink(values) - 0.5) > 0.5 - _CERTAIN
            else:
                moved = (values - quantity.linked(self.centre[None])) / units
                far = np.abs(moved) > _FAR
            settled = (found.level & np.isfinite(found.value))[:, None]
            limits = np.where(far, np.sign(moved) * np.inf, np.where(settled, values, np.nan))
            values[singular] = limits[singular]
        return values

    def scores(self, times: Floats, params: Floats, weights: Floats) -> Floats:
        """Each term's gradient in the free parameters, under each sample's weights: (samples, terms)."""
        size, terms = max(_CELLS // times.shape[1], 1), slice(times.shape[1])
        every = np.zeros((len(params), 1, 1 + params.shape[1]))
        every[:, 0, 1 + np.array(self.target.free)] = weights
        parts = [
            every[k : k + size]
            @ self._likelihood.crisp_terms(
                self._rows[terms], times[k : k + size], self._failed[terms], params[k : k + size]
            )
            for k in range(0, len(times), size)
        ]
        return np.concatenate(parts)[:, 0] * self.units.weights

    def _params(self, x: Floats, samples: Floats) -> Floats:
        params = self.target.params(x)
        if self._end is not None:
            params[:, self._end] = samples.max(axis=1)
        return params

    def _maximise(self, samples: Floats, starts: Floats, basis: Floats, most: int) -> Maxima:
        times = np.hstack([self.units.times(samples), np.tile(self._entries, (len(samples), 1))])
        size, last = max(_CELLS // times.shape[1], 1), samples.max(axis=1, keepdims=True)

        def objective(x: Floats, problems: Any) -> tuple[Floats, Floats]:
            params, totals = self._params(x, last[problems]), np.empty((len(x), 1 + len(self.target.names)))
            for k in range(0, len(x), size):
                part = slice(k, k + size)
                terms = self._likelihood.crisp_terms(
                    self._rows, times[problems[part]], self._failed, params[part]
                )
                totals[part] = terms @ self._weights
            gradient = totals[:, 1:][:, self.target.free] * self.target.chain(x)
            return np.where(np.isfinite(totals).all(axis=1), totals[:, 0], -np.inf), gradient

        with np.errstate(all="ignore"):
            return maximise(objective, starts, basis, self.target.units, most=most)


class OfMLE(Statistic):
    """A quantity at the MLE. An observation's influence is its score, times the inverse information."""

    def __init__(self, classical: Classical, quantity: Quantity, units: Any, ground: Ground) -> None:
        super().__init__(ground)
        self._classical, self._quantity, self._sizes = classical, quantity, units
        self._units = own = classical.units
        terms = np.flatnonzero(own.has_variable)
        self._to_variables = sparse.csr_array(
            (np.ones(len(terms)), (terms, own.variable[terms])), (len(own.rows), own.lower.shape[1])
        )

    def values(self, samples: Floats) -> Floats:
        return self._classical.values(samples, self._quantity, self._sizes)

    def propose(self, samples: Floats, boxes: Boxes, closely: bool) -> Proposal:
        classical, target, units = self._classical, self._classical.target, self._units
        params, found, _ = classical.fit(samples)
        each, slopes = np.arange(len(samples)), []
        for step in _DIFFERENCE * found.basis.transpose(2, 0, 1):
            ahead, behind = (self._quantity.linked(target.params(found.x + k * step)) for k in (1, -1))
            slopes.append((ahead - behind)[each, boxes.output] * boxes.sign / (2 * _DIFFERENCE))
        weights = np.einsum("bij,jb->bi", found.basis, slopes) * target.chain(found.x)
        now = classical.scores(units.times(samples), params, weights)

        def of_terms(times: Floats) -> Floats:
            return classical.scores(times, params, weights) - now

        def gains(places: Floats) -> Floats:
            return of_terms(places[:, units.variable]) @ self._to_variables

        proposal = best_places(gains, samples, boxes, self.ground.breaks)
        for members, survivors in units.stops:
            self._choose_stop(of_terms, gains, samples, boxes, proposal, members, survivors)
        return proposal

    def _choose_stop(
        self,
        of_terms: Gains,
        gains: Gains,
        samples: Floats,
        boxes: Boxes,
        proposal: Proposal,
        members: Any,
        survivors: Any,
    ) -> None:
        """Amend a proposal for survivors that stop at the last failure, and so pull on it.

        For each stop that is tried, failures go no later, and the one that loses least is put there.
        """
        lower, upper, each = boxes.lower[:, members], boxes.upper[:, members], np.arange(len(samples))
        first, last, now = lower.max(axis=1), upper.max(axis=1), samples[:, members].max(axis=1)
        near = np.clip(now + _NEAR_STOP[:, None] * (last - first), first, last)
        wanted, at_lower = (
            proposal.target.copy(),
            np.where(samples == boxes.lower, 0, proposal.other_gains[0])[:, members],
        )
        best = np.full(len(samples), -np.inf)
        for stop in np.vstack([near, np.linspace(first, last, 6)])[:, :, None]:
            capped = gains(np.minimum(wanted, stop))[:, members]
            places = np.where(at_lower > capped, lower, np.minimum(wanted[:, members], stop))
            gain, there = np.maximum(capped, at_lower), of_terms(np.tile(stop, len(self._units.rows)))
            forced = np.where(upper >= stop, (there @ self._to_variables)[:, members] - gain, -np.inf)
            chosen = forced.argmax(axis=1)
            places[each, chosen] = stop[:, 0]
            gain[each, chosen] += forced[each, chosen] + there[:, survivors].sum(axis=1)
            better = gain.sum(axis=1) > best
            best[better], cells = gain.sum(axis=1)[better], np.ix_(better, members)
            proposal.target[cells], proposal.gain[cells] = places[better], gain[better]
