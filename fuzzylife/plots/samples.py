"""Plots that show the data themselves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from fuzzylife.data.lifedata import LifeData, typical_times
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.inference.bayes.completion import Completion
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.results.estimator import workings_of
from fuzzylife.inference.results.result import Result
from fuzzylife.inference.results.tables import interval_label
from fuzzylife.models.base import Model, subject_of
from fuzzylife.plots.style import (
    BLUE,
    GREY,
    ORANGE,
    VERMILION,
    axes,
    drawn_cuts,
    finish,
    last_time,
    name_of,
    plain_log,
    units_under,
    with_unit,
)
from fuzzylife.running.seeds import Seed, settle_seed

_MOST_CURVES, _MOST_BARS, _MOST_POINTS = 15, 400, 150
_STATES = {False: (BLUE, "failure"), True: (ORANGE, "still running")}
_PERCENTS = np.array([0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 75, 90, 99, 99.9])


def memberships(data: Any, *, ax: Axes | None = None) -> Axes:
    """A few rows as membership curves; more as a bar for each unit, darker where membership is higher."""
    data, ax = as_lifedata(data), axes(ax)
    span = min(0, typical_times(data).min()), 1.05 * last_time(data)
    ax.set_xlim(span)
    return (_curves if len(data) <= _MOST_CURVES else _bars)(data, span, ax)


def _curves(data: LifeData, span: tuple[float, float], ax: Axes) -> Axes:
    levels, named = np.linspace(0, 1, 21), set()
    heights = np.concatenate([[0], levels, levels[::-1], [0]])
    lower, upper = np.clip(drawn_cuts(data.times[:, None], levels), *span)
    for a, b, running, count in zip(lower, upper, data.censored.tolist(), data.count, strict=True):
        (colour, label), x = _STATES[running], np.concatenate([a[:1], a, b[::-1], b[:1]])
        drawn = slice(-len(levels) if b[0] == span[1] else None)  # an open side does not come down
        label = "_" if running in named else label
        ax.plot(x[drawn], heights[drawn], "--" if running else "-", color=colour, label=label)
        ax.fill(x, heights, color=colour, alpha=0.1, linewidth=0)
        named.add(running)
        if count > 1:
            ax.text((a[-1] + b[-1]) / 2, 1.02, f"×{count}", ha="center", fontsize="small")
    ax.set(ylim=(0, 1.3), yticks=[0, 0.5, 1])
    return finish(ax, with_unit("time", data), "membership", "upper right")


def _bars(data: LifeData, span: tuple[float, float], ax: Axes) -> Axes:
    order, total = np.argsort(typical_times(data), kind="stable"), int(data.count.sum())
    ranks = np.linspace(1, total, min(total, _MOST_BARS))
    units = data[order[np.searchsorted(np.cumsum(data.count[order]), ranks.round())]]
    thickness = 0.7 if total <= 80 else ranks[1] - ranks[0]
    for running, (colour, label) in _STATES.items():
        if (rows := units.censored == running).any():
            for alpha in (0, 0.5, 1):
                lower, upper = np.clip(drawn_cuts(units.times[rows], alpha), *span)
                sides = ranks[rows] + np.array([[-1], [-1], [1], [1]]) * thickness / 2
                corners = np.transpose([[lower, upper, upper, lower], sides])
                ax.add_collection(
                    PolyCollection(corners, color=colour, alpha=0.22, linewidth=0, antialiased=False)
                )
            size = float(np.clip(150 / len(ranks), 1.5, 5))
            ax.plot(
                typical_times(units)[rows],
                ranks[rows],
                ">" if running else "o",
                color=colour,
                markersize=size,
                label=label,
            )
    ax.set_ylim(0, total * 1.03 + 0.5)
    thinned = f" ({len(ranks)} drawn)" * (len(ranks) < total)
    return finish(ax, with_unit("time", data), f"units, in order of time{thinned}", "upper left")


def probability(fit: Result[Model], *, level: float = 0.95, ax: Axes | None = None, **at: Any) -> Axes:
    """A probability plot, on paper that makes the fit straight. A failure's bars are its cuts at 0 and ½.

    A failure's height is the middle of its step in the Kaplan-Meier estimate of the peaks.
    """
    life, data = subject_of(fit.model).views(at).each[0].life(), units_under(fit.model, at)
    if data is None or data.censored.all():
        raise ValueError("a probability plot needs failures under these conditions, all watched from new")
    data = data[np.lexsort([data.censored, typical_times(data)])]
    at_risk = np.cumsum(data.count[::-1])[::-1]
    after = np.cumprod(1 - data.count * ~data.censored / at_risk)
    shares = (1 - (after + np.append(1, after[:-1])) / 2)[~data.censored]
    # Every point in the tails, where a misfit shows, and fewer between.
    spaced = (1 - np.cos(np.linspace(0, np.pi, _MOST_POINTS))) / 2 * (len(shares) - 1)
    kept = np.arange(len(shares)) if len(shares) <= _MOST_POINTS else np.unique(spaced.round().astype(int))
    failures, shares, ax = data[~data.censored][kept], shares[kept], axes(ax)

    params = workings_of(fit).params[None]

    def time_of(p: Any) -> Any:
        return life.quantile(np.asarray(p), params)[0]

    # The paper ends at the share that ever fails. A failure that lies above it is drawn at the top.
    ever = -np.expm1(-np.exp(life.curves(np.array([np.inf]), params).log_cumulative_hazard.item()))
    shares = np.minimum(shares, ever * (1 - 0.25 / data.count[~data.censored].sum())) if ever < 1 else shares
    reach = np.array([shares[0] / 2, ever - (ever - shares[-1]) * (0.5 if shares[-1] > 0.6 * ever else 0.8)])
    heights, peaks, limits = time_of(shares), typical_times(failures), time_of(reach)
    ends = np.concatenate([*drawn_cuts(failures.times, 0), peaks, limits])
    logged = life.positive and (heights > 0).all() and limits[0] > 0
    ends = ends[np.isfinite(ends) & (ends > 0 if logged else True)]
    first, last = (ends.min() / 1.1, ends.max() * 1.1) if logged else (ends.min(), ends.max())
    odds = np.log(reach / (1 - reach))
    p = 1 / (1 + np.exp(-np.linspace(odds[0], odds[1], 60)))
    table = fit.quantile(p, level, **at)
    label = f"{name_of(fit)}, {interval_label(level, table.attrs['interval'])}"
    ax.plot(time_of(p), time_of(p), color=BLUE, label=label)
    ax.fill_betweenx(
        time_of(p),
        table["lower"].clip(upper=last),
        table["upper"].clip(upper=last),
        color=BLUE,
        alpha=0.18,
        linewidth=0,
    )
    for alpha, width in ((0, 1), (0.5, 2.5)):
        ax.hlines(
            heights,
            *np.clip(drawn_cuts(failures.times, alpha), first, last),
            color=VERMILION,
            linewidth=width,
            alpha=0.6,
        )
    ax.plot(peaks.clip(first), heights, "o", color=VERMILION, markersize=3.5, label="failures")
    if logged:
        ax.set(xscale="log", yscale="log")
        plain_log(ax.xaxis, first, last)
    ax.set(xlim=(first, last), ylim=limits)
    percents = _PERCENTS[(100 * reach[0] <= _PERCENTS) & (100 * reach[1] >= _PERCENTS)]
    percents = (
        percents
        if len(percents) > 2
        else np.unique([float(f"{x:.2g}") for x in 100 * np.linspace(reach[0], reach[1], 6)[1:-1]])
    )
    ax.set_yticks(time_of(percents / 100), [f"{x:g}" for x in percents])
    ax.set_yticks([], minor=True)
    ax.grid(alpha=0.25)
    return finish(ax, with_unit("time", data), "percent failed", "upper left")


def predictive_check(
    posterior: Posterior[Model], *, level: float = 0.95, seed: Seed = None, ax: Axes | None = None
) -> Axes:
    """The completed data's place in the fitted law, under 30 draws, against the band of a right model.

    It suits every model, as each unit is judged under its own conditions.
    """
    from scipy import stats

    if not isinstance(posterior, Posterior):
        raise TypeError(
            "predictive_check takes a sampled posterior; for the priors, plot survival(model.sample_prior())"
        )
    rng, ax = np.random.default_rng(settle_seed(posterior.seed if seed is None else seed)), axes(ax)
    workings = workings_of(posterior)
    completion = Completion(workings.target.scheme, posterior.model.data, rng)
    shares = -np.expm1(-np.sort(completion.residuals(rng.choice(np.asarray(workings.draws()), 30)), axis=1))
    n = completion.size
    ranks = np.unique(np.linspace(1, n, min(n, 150)).astype(int))
    expected = ranks / (n + 1)
    lower, upper = stats.beta.interval(level, ranks, n + 1 - ranks) - expected
    ax.fill_between(
        expected,
        lower,
        upper,
        color=GREY,
        alpha=0.2,
        linewidth=0,
        label=f"replicates, {100 * level:g}% pointwise",
    )
    lines = [np.column_stack([expected, each[ranks - 1] - expected]) for each in shares]
    ax.add_collection(LineCollection(lines, color=BLUE, alpha=0.35, linewidth=0.8, label="completed data"))
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.autoscale_view()
    ax.set(xlim=(0, 1), ylim=(ax.get_ylim()[0], 1.4 * ax.get_ylim()[1]))
    return finish(ax, "share of units, in order", "fitted less expected share", "upper right")
