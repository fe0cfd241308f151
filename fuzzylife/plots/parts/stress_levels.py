"""What a life-stress plot shows: the stress on its axis, the levels of any others, and their units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from fuzzylife.data.lifedata import typical_times
from fuzzylife.errors import DataError
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.models.model import Model
from fuzzylife.models.parts.covariates import assignment
from fuzzylife.models.parts.stress import StressScale
from fuzzylife.models.step_stress import StepStress
from fuzzylife.plots.fitted import central
from fuzzylife.plots.style import (
    drawn_cuts,
    has_mark,
)
from fuzzylife.predictions.views import view_of
from fuzzylife.results.result import Result
from fuzzylife.typedefs import Floats, Indices

_MOST_TICKS, _MOST_LEVELS = 8, 5
_SCALES = {
    "power": ", on a log scale",
    "arrhenius": ", on the Arrhenius scale",
    "eyring": ", on the Arrhenius scale",
}


class Level(NamedTuple):
    """One value of each stress or covariate that is not on the axis."""

    values: dict[str, Any]
    name: str
    rows: Indices  # of the data, that are shown with it
    tested: Floats  # along the axis
    is_main: bool  # whether it is the use stress's


class StressLevels:
    """The conditions under which a model's units were tested."""

    def __init__(self, fit: Result[Model], along: str | None) -> None:
        self._fit, model = fit, fit.model
        self._law = model._stress if isinstance(model, Accelerated) else None
        self.use = (model.use or {}) if isinstance(model, Accelerated) else {}
        if self._law and isinstance(model, StepStress):  # where a unit has no one stress
            self._rows, self._table = np.empty(0, int), self._law.levels
        else:
            names = [name for name in model._columns() if name and model._has_data]
            self._rows = np.flatnonzero(model.data._episodes.is_last)
            self._table = model.data.covariates[[name for name in names if name in model.data.covariates]]
        groups = [] if self._law else model._group_columns()
        choices = [
            name
            for name, values in self._table.items()
            if self._law or (name not in groups and _is_measured(values))
        ]
        if not choices:
            raise ValueError(
                "this model has no stress: fit fl.models.AcceleratedLife or StepStress, or a formula with a "
                "numeric covariate"
            )
        self.along = along or choices[0]
        if self.along not in choices:
            raise ValueError(f"along must be one of {', '.join(choices)}")
        self.others = [name for name in self._table if name != self.along]
        self._tested = self._table[self.along].drop_duplicates().to_numpy()
        self._typical = {name: _typical(self._table[name]) for name in self.others}
        self.is_separate = self._law.separate if self._law else self._is_category()

    def _is_category(self) -> bool:
        """Whether a formula has no life between two tested values, as `C(load)` has not."""
        try:
            self._fit.model._conditions(
                **self.at(self._typical, np.sort(self._tested)[:2].mean(keepdims=True))
            )
        except DataError:
            return True
        return False

    def levels(self) -> tuple[list[Level], bool]:
        """And whether the units are to be moved to the only one."""
        if not self.others:
            return [Level({}, "", self._rows, self._tested, True)], False
        usual = {name: self.use[name] for name in self.others if self.use}
        groups = self._table.reset_index(drop=True).groupby(self.others, observed=True)
        if groups.ngroups > _MOST_LEVELS and not (self._law and self.is_separate):
            held = usual or self._typical
            return [Level(held, self.describe(held), self._rows, self._tested, True)], bool(len(self._rows))
        levels = []
        for key, table in groups:
            values, rows = dict(zip(self.others, key, strict=True)), np.intersect1d(table.index, self._rows)
            tested = table[self.along].drop_duplicates().to_numpy()
            levels.append(Level(values, self.describe(values), rows, tested, values == usual))
        if usual and not any(each.is_main for each in levels):
            levels.append(Level(usual, self.describe(usual), self._rows[:0], self._tested, True))
        return levels, False

    def at(self, values: Mapping[str, Any], places: Floats) -> dict[str, Any]:
        """A prediction's keyword, for these places along the axis."""
        table = pd.DataFrame({self.along: places, **values})
        return {"stress" if self._law else "covariates": table}

    def describe(self, values: Mapping[str, Any]) -> str:
        return ", ".join(
            f"{assignment(name, x)} {self._unit_of(name)}".rstrip() for name, x in values.items()
        )

    def _unit_of(self, name: str) -> str:
        return self._law.unit_of(name) if self._law else ""

    def axis_label(self) -> str:
        unit = self._unit_of(self.along)
        return self.along + f" ({unit})" * bool(unit) + _SCALES.get(self._scale().law, "")

    def _scale(self) -> StressScale:
        """A regression's is logged if the fit's lives are straighter so."""
        if self._law:
            return self._law.scale_of(self.along)
        low, high = self._tested.min(), self._tested.max()
        if low <= 0 or self.is_separate:
            return StressScale("exponential", 1, 0)
        places = np.array([low, high, (low + high) / 2, np.sqrt(low * high)])
        with np.errstate(all="ignore"):
            lives = np.log(self._quantiles(np.full((1, 4), 1e-3), self._typical, places)[0])
            plain, logged = np.abs(lives[2:] - lives[:2].mean())
        return StressScale("power" if logged < plain else "exponential", 1, 0)

    def rule(self, ax: Axes) -> Floats:
        """Give the axes the law's own scale, and return stresses that are evenly spaced on it."""
        scale = self._scale()
        marked = np.unique(np.append(self._tested, self.use.get(self.along, [])).astype(float))
        places = scale.forward(marked)
        ax.set_xscale("function", functions=(scale.forward, scale.inverse))
        ax.set_xlim(scale.inverse(places[[0, -1]] + np.array([-0.05, 0.12]) * np.ptp(places)))
        has_room = len(marked) <= _MOST_TICKS and np.diff(places).min() > np.ptp(places) / 14
        ax.xaxis.set_major_locator(ticker.FixedLocator(marked) if has_room else ticker.MaxNLocator(6))
        grid = scale.inverse(np.linspace(places[0], places[-1], 40))
        grid[[0, -1]] = marked[[0, -1]]  # exactly, as a spline in a formula ends there
        return grid

    def units(self, level: Level, is_moved: bool) -> pd.DataFrame:
        """A moved unit has the time by which, under the level's conditions, the same share has failed."""
        data, rows, likelihood = self._fit.model.data, level.rows, self._fit._target.likelihood
        x = self._table[self.along].to_numpy()[rows]
        times = np.array([typical_times(data), *drawn_cuts(data.times, 0)])[:, rows]
        if is_moved:
            sets = central(self._fit).repeat(len(times), axis=0)
            with np.errstate(all="ignore"):
                shares = -np.expm1(likelihood.log_survival(likelihood.distinct_row[rows], times, sets))
                moved = self._quantiles(shares.clip(1e-300, 1 - 1e-16), level.values, x)
            times = np.where(times > 0, moved, times)
        columns = {
            "count": data.count[rows],
            "failed": ~data.censored[rows],
            "has_mark": has_mark(data)[rows],
        }
        return pd.DataFrame({"x": x, "time": times[0], "lower": times[1], "upper": times[2], **columns})

    def _quantiles(self, shares: Floats, values: Mapping[str, Any], places: Floats) -> Floats:
        """`shares` is (any, places)."""
        found = self._fit.model._conditions(**self.at(values, places))
        assert found is not None
        life = view_of(self._fit._target.likelihood, found.design).life()
        return life.quantile(shares.T, central(self._fit)).T


def _is_measured(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf" and values.nunique() > 1


def _typical(values: pd.Series) -> Any:
    """The median or the commonest, and always one that the data have."""
    return values.sort_values().iloc[len(values) // 2] if _is_measured(values) else values.mode().iloc[0]
