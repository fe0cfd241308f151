"""The q of the adjusted signed root, r* = r + log(q / r) / r, which is normal to a higher order than r.

With few failures the right q depends on how the test was stopped. That of DiCiccio and Martin (1993) is
all but exact for a location-scale law, if the test ran to its end or stopped at a failure. That of Severini
(1999) holds for any law and any stop at set times. Where the data leave it open which applies, each end of
an interval is the farther of the two.
"""

import numpy as np

from fuzzylife.data.lifedata import LifeData, is_survivor, is_truncated, typical_times
from fuzzylife.data.subjects import joined
from fuzzylife.inference.classical.surface import Surface
from fuzzylife.inference.search.newton import Maxima
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.typedefs import Floats

MATCHING, EMPIRICAL, PLAIN = "matching", "empirical", "plain"  # the last is no adjustment
_LEAST_INFORMATION = 0.01  # in the units' scores, along any direction; the curvature's is 1


def suitable_forms(likelihood: Likelihood, data: LifeData) -> frozenset[str]:
    """Which forms of q suit these data."""
    if data._episodes.is_split:
        data = joined(
            data, likelihood.design.kinds if likelihood.design and likelihood.laws.map.per_row else None
        )
    survived, times, (first, last) = is_survivor(data), typical_times(data), data.times.cut(0)
    stops, failed = np.unique(times[survived & data._episodes.is_last]), ~survived
    peaks, which = np.unique(times[failed], return_inverse=True)
    # Failures that tie were rounded, and then a tie with the stop says nothing.
    at_a_failure = np.isin(stops, peaks[np.bincount(which, data.count[failed]) == 1])
    is_plain = (
        len(likelihood.families) == 1
        and likelihood.families[0].is_location_scale
        and not (likelihood.parameters[-1].is_share or len(likelihood.changes) or is_truncated(data))
    )
    if is_plain and (at_a_failure.all() or likelihood.stopped):
        return frozenset([MATCHING])
    # The failures that began before each stop, less those that had ended by then.
    wide = failed & (first < last)
    straddling = np.searchsorted(np.sort(first[wide]), stops) - np.searchsorted(
        np.sort(last[wide]), stops, side="right"
    )
    is_set = len(stops) and not (straddling.any() or np.isin(stops, peaks).any())
    return frozenset([EMPIRICAL] if is_set and not likelihood.stopped else [MATCHING, EMPIRICAL])


class Adjustment:
    def __init__(self, surface: Surface, forms: frozenset[str]) -> None:
        self._surface, self._forms = surface, forms
        self._log_measure = surface.log_measure(surface.x[None])
        if EMPIRICAL in forms:
            terms = self._terms(surface.x)
            counts = np.concatenate([each.counts for each in surface.histories])
            self._heights, self._scores = terms[0], terms[1:] * counts
            self._information = self._scores @ terms[1:].T
            # As with one failure, or a unit that is alone at its level of a factor.
            if not np.linalg.eigvalsh(self._information).min() > _LEAST_INFORMATION:
                self._forms = frozenset([MATCHING, PLAIN])

    def shift(self, found: Maxima, slope: Floats, root: Floats, side: Floats) -> Floats:
        """log(q / r) / r at points of a profile, where the surface has this slope. `side` is the end's."""
        surface = self._surface
        # The slope's length, and the root of the determinant of the curvature across it. A spring along the
        # slope adds nothing to that.
        across = np.linalg.norm(np.einsum("bij,bi->bj", found.basis, slope), axis=1) / np.abs(
            np.linalg.det(surface.inverse_basis @ found.basis)
        )
        each = [root] if PLAIN in self._forms else []
        if MATCHING in self._forms:
            each.append(across * np.exp(self._log_measure - surface.log_measure(found.x)))
        if EMPIRICAL in self._forms:
            each.append(np.array(list(map(self._empirical, found.x, slope @ surface.basis))) / across)
        shifts = np.log(np.abs(np.array(each) / root)) / root
        # Where the likelihood levels off towards a limit of the law, q tends to 0 and means nothing.
        most = (1 + len(surface.x)) / 2
        return np.clip(side * np.fmin.reduce(side * shifts), -most, most)

    def _empirical(self, x: Floats, slope: Floats) -> float:
        """Skovgaard's covariances between the maximum and x, taken over the units."""
        terms = self._terms(x)
        bordered = np.block(
            [[self._scores @ terms[1:].T, (self._scores @ (self._heights - terms[0]))[:, None]], [slope, 0]]
        )
        return np.linalg.det(bordered) / np.linalg.det(self._information)

    def _terms(self, x: Floats) -> Floats:
        """Of each history, with gradients along the surface's axes."""
        terms = self._surface.unit_terms(x, by_history=True)
        terms[1:] = self._surface.basis.T @ terms[1:]
        return terms
