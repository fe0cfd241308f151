"""When the first survivor of a Type-II test will fail, to two or three digits.

That is enough to check a fit, and needs no compiled code. Time is measured by the cumulative hazard H, in
which the first of m survivors fails at the rate m; and a membership is a stack of a few of its cuts.
"""

import numpy as np
from scipy import special

from fuzzylife.data.lifedata import LifeData, is_survivor
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.typedefs import Floats

_LEVELS = (np.arange(16)[:, None] + 0.5) / 16
_STEPS = np.append(0, np.geomspace(1e-3, 1, 80))  # across the hazards at which the last failure may be
_FARTHEST = 50.0  # no failure lies so far beyond the start of the last one
_CHUNK = 500


class RoughStop:
    def __init__(self, data: LifeData, family: Family) -> None:
        failed = ~is_survivor(data)
        lower, upper = data.times[failed].cut(_LEVELS)
        self._start = lower[0].max()
        late = upper[0] > self._start
        self._cuts, self._counts = np.array([lower[:, late], upper[:, late]]), data.count[failed][late]
        self._survivors, self._law = int(data.count[~failed].sum()), Integrator(family.law)

    def log_chance(self, params: Floats) -> float:
        """That the survivors outlived every failure."""
        _, log_masses = self._cells(params)
        return float(special.logsumexp(log_masses))

    def draw(self, params: Floats, rng: np.random.Generator) -> float:
        edges, log_masses = self._cells(params)
        cell = int(np.argmax(log_masses + rng.gumbel(size=len(log_masses))))
        share = -np.expm1(-self._survivors * (edges[cell + 1] - edges[cell]))
        return float(edges[cell] - np.log1p(-rng.random() * share) / self._survivors)

    def _cells(self, params: Floats) -> tuple[Floats, Floats]:
        """Edges in H, and the log of the chance that the first survivor fails between two, after the rest."""
        with np.errstate(all="ignore"):
            hazards = np.exp(self._law.curves(np.append(self._cuts, self._start), params)[0][0])
            start, (lower, upper) = hazards[-1], hazards[:-1].reshape(self._cuts.shape)
            edges = start + _STEPS * min(upper.max(initial=start) - start, _FARTHEST)
            middles = np.append((edges[1:] + edges[:-1]) / 2, np.inf)[:, None, None]
            all_failed = np.zeros(len(middles))
            for first in range(0, len(self._counts), _CHUNK):
                rows = slice(first, first + _CHUNK)
                spans = np.fmax(np.minimum(middles, upper[:, rows]) - lower[:, rows], 0)
                failed = -(np.exp(lower[0, rows] - lower[:, rows]) * np.expm1(-spans)).sum(axis=1)
                all_failed += np.log(np.where(failed[-1] > 0, failed / failed[-1], 1)) @ self._counts[rows]
            edges = np.append(edges, np.inf)
            in_cell = np.log(-np.expm1(-self._survivors * np.diff(edges))) - self._survivors * edges[:-1]
        return edges, all_failed + in_cell
