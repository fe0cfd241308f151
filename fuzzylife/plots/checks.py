"""Plots that judge a model by its replicates and its residuals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from fuzzylife.data.formulas.grouping import column, levels_of
from fuzzylife.data.lifedata import LifeData, some_units, watched
from fuzzylife.data.subjects import cut_at_changes, unit_count
from fuzzylife.inference.bayes.checks.completion import Completion
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.models.model import Model
from fuzzylife.plots.fitted import central, name_of, require_fit
from fuzzylife.plots.parts.exposure import LONGEST, exposures
from fuzzylife.plots.parts.replicated import replicated
from fuzzylife.plots.parts.ticks import plain_log
from fuzzylife.plots.style import (
    GREY,
    VERMILION,
    Colour,
    axes,
    darker,
    finish,
    has_mark,
    named,
    own_colour,
    with_unit,
)
from fuzzylife.predictions.tables import check_level
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.typedefs import Floats, Indices

_MOST_UNITS, _MOST_CATEGORIES, _MOST_BINS, _COMPLETIONS = 1000, 30, 8, 100
_GOLDEN = (5**0.5 - 1) / 2


@public
def predictive_check(
    posterior: Posterior[Model],
    *,
    level: float = 0.95,
    seed: Seed = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
) -> Axes:
    """The percent that was seen to fail by each time, over the band of the fit's replicates.

    A replicate has the same units at risk as the data, each under its own conditions. If the model is right,
    the data lie within the band at about a share `level` of the times.

    Parameters
    ----------
    posterior
        From `model.sample()`.
    level, ax, label, color
        As for `fl.plots.survival`.
    seed
        A whole number that fixes the random draws, or a NumPy Generator.
    """
    if not isinstance(posterior, Posterior):
        raise TypeError(
            "predictive_check takes a sampled posterior; for the priors, plot survival(model.sample_prior())"
        )
    check_level(level)
    model, rng = posterior.model, np.random.default_rng(settle_seed(posterior.seed if seed is None else seed))
    with waiting("Drawing replicates"):
        found = replicated(model, posterior._draws, level, rng)
    ax, times, outside = axes(ax), found.times, found.is_outside
    colour, observed = own_colour(ax, color), 100 * found.observed
    marks = {"marker": "o", "markersize": 4, "linestyle": ""} if found.is_inspected else {}
    ax.plot(times, observed, color=darker(colour), zorder=3, label=named(label, "observed"), **marks)
    ax.plot(times, 100 * found.expected, "--", color=colour, label=named(label, "expected by the fit"))
    band = {"color": colour, "alpha": 0.25, "label": named(label, f"{100 * level:g}% band of replicates")}
    if found.is_inspected:
        ax.vlines(times, 100 * found.lower, 100 * found.upper, linewidth=9, **band)
    else:
        ax.fill_between(times, 100 * found.lower, 100 * found.upper, linewidth=0, **band)
        ax.margins(x=0)
    if outside.any():  # which a large sample's narrow band would not show
        marks = {"color": VERMILION, "markersize": 4, "zorder": 4, "label": "outside the band"}
        ax.plot(times[outside], observed[outside], "o", **marks)
    if found.is_logged:
        ax.set_xscale("log")
        plain_log(ax.xaxis, *ax.get_xlim())
    ax.set_ylim(0, 1.05 * ax.dataLim.y1 or 1)
    count = f"{outside.sum()} of {len(times)} {'inspections' if found.is_inspected else 'times'}"
    notes = [
        f"{label or 'The data'}: outside the band at {count}",
        f"A right model is outside at about {100 * (1 - level):.3g}% of times on average, often in one run",
    ]
    if found.failures < (total := model.data.count[~model.data.censored].sum()):
        notes.append(
            f"Drawn for a random part of the units, with {found.failures:,} of the {total:,} failures"
        )
    share = "percent failed" + ", of any cause" * (len(model._likelihood.causes) > 1)
    share += ", of the units in the data" * bool(np.isfinite(watched(model.data).limit).any())
    return finish(ax, with_unit("time", model.data), share, notes)


@public
def residuals(
    fit: Result[Model],
    by: str | None = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
) -> Axes:
    """Each unit's residual against a covariate, with the mean residual at each level or in a few bins.

    A residual is Φ⁻¹(F(t)), with F the unit's own fitted law, so a right model makes it standard normal.
    Above 0, the unit lasted longer than its fitted median. A vague time is a bar over its support. In the
    means, a censored or vague time counts as what the fit expects of it, which draws them towards 0.
    A subject has a residual for each stretch of its life in which the covariate had one value.

    Parameters
    ----------
    by
        Any covariate of the data, whether or not the model uses it. By default, the model's first.
    fit, level, ax, label, color
        As for `fl.plots.survival`.
    """
    require_fit(fit)
    check_level(level)
    data = fit.model.data
    by = by if by is not None else next(iter(covariates_to_check(fit.model)), None)
    if by is None:
        raise ValueError("the data have no covariate against which to plot residuals: try probability")
    if np.isnan(fit._estimator.params).any():
        raise ValueError("this fit has bounds but no estimate, and so no residuals")
    places, names = _places(data, by)
    data = cut_at_changes(data, places)
    total, is_cut = unit_count(data), unit_count(data) > unit_count(fit.model.data)
    rows, ax = some_units(data, _MOST_UNITS, np.random.default_rng(0)), axes(ax)
    colour, groups = own_colour(ax, color), _groups(places[rows], bool(names))
    x = places[rows] + _jitter(places[rows])

    scaled = exposures(fit, data, rows)
    lower, upper = _normal_scores(np.array(scaled.times.cut(0)))
    first, last = _normal_scores(np.array(scaled.times.cut(1)))
    failed = ~data.censored[rows]
    peaked = failed & has_mark(data)[rows]
    faint = float(np.clip(100 / len(rows), 0.25, 0.8))
    if (vague := failed & (lower < upper)).any():
        bars = {"color": colour, "alpha": faint / 2, "linewidth": 2, "capstyle": "round"}
        ax.vlines(
            x[vague], lower[vague], upper[vague], label=named(label, "failed within this range"), **bars
        )
    for own, y, marker, fill, name in (
        (peaked, (first + last) / 2, "o", colour, "failed"),
        (~failed, first, "^", "none", "still running" + f", or {by} changed" * is_cut),
    ):
        if own.any():
            style = {"color": colour, "markerfacecolor": fill, "markersize": 4, "alpha": faint}
            ax.plot(x[own], y[own], marker, label=named(label, name), **style)

    units = Completion(fit._target.likelihood, data, np.random.default_rng(0), rows)
    expected = _normal_scores(units.residuals(np.tile(central(fit), (_COMPLETIONS, 1)))).mean(axis=0)
    sizes = np.bincount(groups)
    ax.errorbar(
        np.bincount(groups, places[rows]) / sizes,
        np.bincount(groups, expected) / sizes,
        special.ndtri((1 + level) / 2) / np.sqrt(sizes),
        fmt="D",
        color="black",
        markersize=4,
        capsize=3,
        label=named(label, f"mean, with {100 * level:g}% limits"),
    )
    ax.axhline(0, color=GREY, linewidth=0.8)
    if names:
        slant = {"rotation": 45, "ha": "right"} if sum(map(len, names)) > 40 else {}
        ax.set_xticks(range(len(names)), names, parse_math=False, **slant)
    drawn = f", for {len(rows):,} of the {total:,} {'stretches' if is_cut else 'units'}" * (len(rows) < total)
    return finish(ax, str(by), "residual, as a normal score", [f"Residuals of the {name_of(fit)}{drawn}"])


def covariates_to_check(model: Model) -> list[str]:
    """Those that can be plotted and that vary, with the model's own first."""
    table, used = model.data.covariates, model._columns()
    table = table.loc[:, ~table.columns.duplicated(keep=False)]
    return [
        name
        for name in sorted(table, key=lambda name: name not in used)
        if isinstance(name, str) and table[name].notna().all() and table[name].nunique() > 1
        if _is_number(table[name]) or table[name].nunique() <= _MOST_CATEGORIES
    ]


def _is_number(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _places(data: LifeData, by: str) -> tuple[Floats, list[str]]:
    """Each row's place along the axis, and the names of the places if the covariate is a category."""
    if _is_number(values := column(data, by)):
        return values.to_numpy(float), []
    if len(levels := levels_of(data, by)) > _MOST_CATEGORIES:
        raise ValueError(f"{by} has {len(levels)} levels, and a plot has room for {_MOST_CATEGORIES}")
    return levels.get_indexer(values.astype(object)).astype(float), list(map(str, levels))


def _groups(places: Floats, is_category: bool) -> Indices:
    """The level of each unit, or its bin."""
    if not is_category and len(np.unique(places)) > _MOST_BINS:
        bins = int(np.clip(np.sqrt(len(places)) / 2, 2, _MOST_BINS))
        places = np.searchsorted(np.quantile(places, np.arange(1, bins) / bins), places).astype(float)
    return np.unique(places, return_inverse=True)[1]


def _jitter(places: Floats) -> Floats:
    """So that units at one level do not hide each other."""
    distinct = np.unique(places)
    room = np.diff(distinct).min() if len(distinct) > 1 else 1.0
    return 0.4 * room * ((_GOLDEN * np.arange(len(places))) % 1 - 0.5)


def _normal_scores(exposure: Floats) -> Floats:
    """An open end is drawn as far as 4."""
    scores = -special.ndtri_exp(-exposure)
    return np.where(exposure == 0, -4, np.where(exposure >= LONGEST, 4, scores))
