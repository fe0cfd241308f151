"""What was seen of each unit, as a weight on the time at which it failed; and the density under that."""

from typing import NamedTuple

import numpy as np

from fuzzylife.data.lifedata import typical_times, watched
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.lives import OneLaw
from fuzzylife.predictions.rows.panels import SLOPES, Panels
from fuzzylife.typedefs import Flags, Floats, Indices

_FADING = 1e-3, 1e-12, 1e-300  # the cuts that divide a side with no end
_LEAST_GAIN = 1e-6  # of a cumulative hazard: a smaller difference has too few digits
_ROUNDING = 1e-13


class Weighed(NamedTuple):
    """Under each set, up to a factor for each row. But for the first, these are (sets, rows)."""

    density: Floats  # (sets, panels, nodes)
    earlier: Floats  # the probability before the row's panels
    later: Floats  # and after them, at a finite time
    never: Floats
    at_end: Floats  # the time multiplied by the density, where the panels end
    doubtful: Floats  # the same, at its greatest where a user's formula has lost its digits


class Records:
    """A likelihood's distinct rows.

    A failure's weight is its membership. A survivor's is the chance that it was last seen before that time.
    """

    def __init__(self, likelihood: Likelihood, jumps: Floats) -> None:
        """The hazard may jump at the times in `jumps`."""
        data, first, laws = likelihood.data, likelihood.first_rows, likelihood.laws
        self._map, self._is_written, self._jumps = laws.map, laws.law.as_written, jumps
        self._lives = [OneLaw(each, own.start) for each, own in zip(laws.families, laws.columns, strict=True)]
        weights = likelihood.candidate_causes
        self._cause_weights = np.where(weights.any(axis=0), weights, 1)

        self.knots = knots = data.times._knots[first]
        entry, limit = (each[first] for each in watched(data))
        self._running = data.censored[first] & np.isfinite(knots.core_upper)
        self._since_entry = np.where(entry > 0, knots.area(entry), knots.area())
        self.is_exact = knots.is_exact & ~self._running
        lowest = 0.0 if all(life.positive for life in self._lives) else -np.inf
        start, stop = knots.cut(_FADING[-1])
        self.start = np.maximum(start, np.where(entry > 0, entry, lowest))
        self.stop = np.minimum(np.where(self._running, np.inf, stop), limit)
        own = np.abs(typical_times(data)[first])
        self.size = np.where(own > 0, own, own.max() or 1.0)  # of a first step into a tail

    def edges(self, rows: Indices) -> Floats:
        """Between which each weight is smooth, and a little way into any tail: (rows, edges)."""
        knots, start, stop, size = (
            self.knots[rows],
            *(x[rows, None] for x in (self.start, self.stop, self.size)),
        )
        fading = np.vstack([knots.cut(level) for level in _FADING]).T
        fading = np.where(np.tile(np.isinf(knots.cut(0)), (len(_FADING), 1)).T, fading, start)
        jumps = np.tile(self._jumps, (len(rows), 1))
        edges = np.hstack([start, stop, knots.lower, knots.upper, fading, jumps, 0 * size]).clip(start, stop)
        finite = np.where(np.isfinite(edges), edges, np.nan)
        first, last = (f(finite, axis=1, keepdims=True) for f in (np.nanmin, np.nanmax))
        return np.where(edges == np.inf, last + size, np.where(edges == -np.inf, first - size, edges))

    def panels(self, rows: Indices) -> Panels:
        return Panels.between(rows, self.edges(rows))

    def split(self, panels: Panels, chosen: Flags) -> Panels:
        return panels.split(chosen)

    def together(self, wanted: Flags) -> Flags:
        """With any rows that cannot be worked out apart from these."""
        return wanted

    def weights(self, panels: Panels) -> Floats:
        """(panels, nodes), at most 1."""
        rows, times = panels.owners, panels.times.T
        weights = self.knots[rows].membership(times)
        if (running := self._running[rows]).any():
            whole, later = self._since_entry[rows[running]], self.knots[rows[running]].area(times[:, running])
            weights[:, running] = np.where(whole > 0, 1 - later / whole, 1)
        return np.where((times < self.start[rows]) | (times > self.stop[rows]), 0, weights).T.copy()

    def weighed(self, panels: Panels, weights: Floats, params: Floats) -> Weighed:
        found, _ = self.unweighed(panels, params)
        is_open = self.start[panels.rows] == -np.inf
        return found._replace(density=found.density * weights, earlier=np.where(is_open, found.earlier, 0))

    def unweighed(self, panels: Panels, params: Floats) -> tuple[Weighed, Floats]:
        """The law itself, of each row's candidate causes; and the hazard gained since the row's start.

        The density is the slope of the distribution function's polynomial, which can miss no peak or pole.
        """
        rows, first, last = panels.rows, panels.first, panels.last
        log_totals, log_rates = self._curves(panels.owners, panels.times, params)
        log_rate, total = np.logaddexp.reduce(log_rates), np.exp(log_totals).sum(axis=0)
        is_lost = np.isnan(total)
        total[is_lost] = np.inf  # a user's formula may overflow far from any lifetime
        gained = total - total[:, first[panels.row_of], :1]
        within, lasted = total - total[..., :1], np.exp(-gained[..., :1])
        density = np.expm1(-within) @ -SLOPES * lasted
        if (is_slight := ~(within[..., -1] > _LEAST_GAIN * total[..., 0])).any():
            own = np.exp(log_rate[is_slight] - gained[is_slight]) * panels.pace[is_slight.nonzero()[1]]
            density[is_slight] = np.where(own < np.inf, own, 0)
        if ((weights := self._cause_weights[:, None, panels.owners, None]) < 1).any():
            shares = np.where(weights > 0, weights * np.exp(log_rates - log_rate), 0).sum(axis=0)
            density *= np.where((weights < 1).any(axis=0), np.nan_to_num(shares), 1)

        earlier = np.expm1(total[:, first, 0])
        later, never, at_end, doubtful = np.zeros((4, len(params), len(rows)))
        if len(own := np.flatnonzero(self.stop[rows] == np.inf)):
            ever = np.exp(self._curves(rows[own], np.full((len(own), 1), np.inf), params)[0]).sum(axis=0)[
                ..., 0
            ]
            so_far, running, rate = (x[:, last[own], -1] for x in (total, gained, log_rate))
            left = np.where(ever - so_far > _ROUNDING * so_far, ever - so_far, 0)
            later[:, own], never[:, own] = np.exp(-running) * [-np.expm1(-left), np.exp(-left)]
            at_end[:, own] = np.nan_to_num(np.exp(rate - running), posinf=0) * panels.upper[last[own]]
        if self._is_written:
            is_lost |= np.isnan(log_rate) & (total > 1)
            sizes = np.where(is_lost, np.abs(density * panels.times), 0).max(axis=-1)
            doubtful = np.maximum.reduceat(sizes, first, axis=1)
        return Weighed(density, earlier, later, never, at_end, doubtful), gained

    def _curves(self, rows: Indices, times: Floats, params: Floats) -> Floats:
        """log H and log h of each cause, at each row's own times: (2, causes, sets, rows, times)."""
        values = self._map.of_rows(rows)(params)
        flat = np.tile(times, (len(params), 1)) if self._map.per_row else times.ravel()
        each = [life.curves(flat, values.reshape(-1, values.shape[-1])) for life in self._lives]
        return np.reshape(each, (len(each), 2, len(params), *times.shape)).swapaxes(0, 1)
