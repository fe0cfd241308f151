"""Units in service, each at its own age and under its own conditions, and their chances of failing."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, changed, refuse_right_truncation, row_labels, watched
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import still_running, unlabelled_episodes
from fuzzylife.likelihoods.design import Design
from fuzzylife.predictions.ages import Ages, require_digits
from fuzzylife.predictions.conditions import conditions_of, require_keywords
from fuzzylife.predictions.lives import log_gap
from fuzzylife.predictions.new_groups import informed
from fuzzylife.predictions.quantities import Quantity, points
from fuzzylife.predictions.views import view_of
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats, Indices

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

_NODES = 17  # in a piece of a fuzzy age
_MOST_ROWS, _MOST_CELLS = 2048, 200_000  # in a batch; and sets × nodes that are begun at once


class _Batch(NamedTuple):
    """Rows whose ages are of one kind."""

    at: Design | None  # with one row, or one for each age
    ages: Ages
    counts: Floats


class Fleet:
    """The data's survivors; or the user's `units`, but for any that have failed.

    A subject is one unit, which stays under the conditions of its last episode.
    """

    def __init__(self, model: Model, units: Any, cause: Any, at: Mapping[str, Any]) -> None:
        require_keywords(model, at)
        data, design = _survivors(model, at) if units is None else _others(model, units, at)
        refuse_right_truncation(data, "a forecast")
        self.size, self._cause, self._likelihood = int(data.count.sum()), cause, model._likelihood
        self._batches = list(_batches(data, design, singly=cause is not None))
        view_of(self._likelihood, self._batches[0].at).life(cause)  # refuses an unknown one

    @property
    def designs(self) -> list[Design | None]:
        return [batch.at for batch in self._batches]

    def sums(self, horizons: Floats, params: Floats) -> Floats:
        """With p each unit's chance of failing and q = 1 - p, the logs of Σp, Σq, Σp²q and Σpq².

        They are (sets, horizons, 4).
        """
        total = np.zeros((len(params), len(horizons), 4))
        for batch in self._batches:
            is_varied = batch.at is not None and len(batch.at.offset) > 1
            require_digits(view_of(self._likelihood, batch.at).life(), batch.ages, params, is_varied)
            nodes = len(batch.ages) * max(_NODES * (batch.ages.edges.shape[1] - 1), 1)
            size = max(_MOST_CELLS // (nodes * len(horizons)), 1)
            for first in range(0, len(params), size):
                chances = functools.partial(self._chances, batch.at, horizons, params[first : first + size])
                p, q = np.split(batch.ages.average(chances).chances, 2)
                total[first : first + size] += (np.array([p, q, p * p * q, p * q * q]) @ batch.counts).T
        return np.log(total)

    def expected(self, horizons: Floats) -> Quantity:
        """The expected number of failures within each horizon."""

        def log_odds(params: Floats) -> Floats:
            sums = self.sums(horizons, params)
            return sums[..., 0] - sums[..., 1]

        return Quantity(log_odds, lambda x: self.size / (1 + np.exp(-x)), "logit")

    def _chances(
        self, at: Design | None, horizons: Floats, params: Floats, rows: Indices, ages: Floats
    ) -> list[Floats]:
        """At the ages of some rows: log H, then p for each horizon, and then q."""
        is_varied, shape = at is not None and len(at.offset) > 1, (len(params), *ages.shape)
        view = view_of(self._likelihood, at[rows] if at and is_varied else at)

        def cumulative(times: Floats) -> Floats:
            times = np.tile(times, (len(params), 1)) if is_varied else times.ravel()
            return view.life().curves(times, params).log_cumulative_hazard.reshape(shape)

        start = cumulative(ages)
        if self._cause is not None:
            each = [view.failing(ages.ravel(), ages.ravel() + h, params, self._cause) for h in horizons]
            logs = np.minimum(each, 0).reshape(-1, *shape)
            return [start, *np.exp(logs), *-np.expm1(logs)]
        # A unit that cannot have lasted so long fails at once.
        gained = np.exp(
            [
                np.where((start == np.inf) & (h > 0), np.inf, log_gap(start, cumulative(ages + h)))
                for h in horizons
            ]
        )
        return [start, *-np.expm1(-gained), *np.exp(-gained)]


def horizons_from(horizon: ArrayLike) -> Any:
    if ((found := points(horizon, "horizon")) < 0).any():
        raise ValueError(f"a horizon is a time from now, and cannot be negative: {horizon}")
    return found


def _survivors(model: Model, at: Mapping[str, Any]) -> tuple[LifeData, Design | None]:
    if at:
        raise TypeError(
            f"the data's survivors stay under their own conditions: {next(iter(at))}= goes with units="
        )
    data, design = model.data, model._likelihood.design
    if not (rows := still_running(data)).any():
        raise ValueError("no unit in the data is still running: give the ages of those in service as units=")
    _warn_of_episodes(data, rows)
    return data[rows], design[rows] if design and model._columns() else None


def _others(model: Model, units: Any, at: Mapping[str, Any]) -> tuple[LifeData, Design | None]:
    data = as_lifedata(units)
    if data.unit and model.data.unit and data.unit != model.data.unit:
        raise ValueError(f"the units' ages are in {data.unit}, but the fit's times are in {model.data.unit}")
    # A table may tell failures from survivors, or hold ages alone.
    if not (kept := still_running(data) if data.censored.any() else ~data.censored).any():
        raise ValueError("every subject in units= has failed, so none is in service")
    _warn_of_episodes(data, kept)
    running = data if kept.all() else data[kept]
    design = _design_of(model, running, at)
    if design and design.new_groups:
        # They are all of one new group, of which their failures tell as much as their survivors do.
        known = data if data.censored.any() else changed(data, censored=True, cause=None)
        design = informed(model._likelihood, _design_of(model, data, at) or design, known)[kept]
    return running, design


def _design_of(model: Model, data: LifeData, at: Mapping[str, Any]) -> Design | None:
    """With a row for each of the data's."""
    if (conditions := conditions_of(model, data.covariates, at)) is None:
        return None
    if (rows := len(conditions.design.offset)) not in (1, len(data)):
        raise ValueError(
            f"the conditions have {rows} rows: give one, or one for each of the {len(data)} ages"
        )
    return conditions.design[np.arange(len(data)) % rows]


def _warn_of_episodes(data: LifeData, in_service: Flags) -> None:
    if (rows := unlabelled_episodes(data, in_service)).any():
        warn(
            f"{rows.sum()} of the {in_service.sum()} rows that count as units in service end at the age at "
            f"which another row enters, as row {row_labels(data)[rows.argmax()]} does. If they are finished "
            "episodes, the forecast is too high. Say which unit each row is of, by LifeData(subject=) or "
            "columns={'id': 'subject'}; if all are separate units, give each its own label"
        )


def _batches(data: LifeData, design: Design | None, singly: bool) -> Iterator[_Batch]:
    """Like rows are merged. `singly` keeps each batch to one condition."""
    knots, since = data.times._knots, watched(data).entry
    conditions = np.zeros(len(data)) if design is None else design.kinds
    keys = np.column_stack([conditions.ravel(), knots.lower, knots.upper, knots.levels, knots.sides, since])
    _, rows, twin = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    counts, ages = np.bincount(twin.ravel(), data.count), Ages(knots[rows], since[rows])
    kinds = np.where(ages.is_exact, 0, 1 + ages.is_open) + 3 * singly * keys[rows, 0]
    for kind in np.unique(kinds):
        alike = np.flatnonzero(kinds == kind)
        for own in np.array_split(alike, -(-len(alike) // _MOST_ROWS)):
            is_varied = bool(np.ptp(keys[rows[own], 0]))
            at = None if design is None else design[rows[own] if is_varied else rows[own[:1]]]
            yield _Batch(at, ages[own], counts[own])
