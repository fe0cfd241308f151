"""Plots across the settings of a test or a study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import typical_times
from fuzzylife.inference.results.result import Result
from fuzzylife.models.accelerated import Accelerated, stress_of
from fuzzylife.models.base import Model
from fuzzylife.models.step_stress import StepStress
from fuzzylife.plots.style import (
    BLUE,
    COLOURS,
    GREY,
    ORANGE,
    SKY,
    VERMILION,
    axes,
    band,
    curve,
    drawn_cuts,
    finish,
    plain_log,
    with_unit,
)


def stress(
    fit: Result[Model],
    p: ArrayLike = (0.1, 0.5),
    *,
    along: str | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """B-lives against stress, with the data. Of several, one runs `along`; the rest are at use."""
    model = fit.model
    if not isinstance(model, Accelerated):
        raise ValueError("this model has no stress: fit fl.models.AcceleratedLife or StepStress")
    law, use = stress_of(model), model.use or {}
    along = along or law.names[0]
    if along not in law.names or (len(law.names) > 1 and not use):
        raise ValueError(
            f"along must be one of {', '.join(law.names)}; and with several, the model needs use="
        )
    others, ax = {name: use[name] for name in law.names if name != along}, axes(ax)
    tested = (
        law.levels[along][(law.levels[list(others)] == pd.Series(others)).all(axis=1)]
        if law.separate
        else law.levels[along]
    )
    span = np.append(tested, use.get(along, []))
    grid = tested.to_numpy() if law.separate else np.linspace(span.min(), span.max(), 40)
    for k, share in enumerate(np.array(p, float, ndmin=1)):
        stress = {along: list(grid), **{name: [x] * len(grid) for name, x in others.items()}}
        table = curve(fit, "quantile", share, level, stress=stress)
        label, colour = f"B{100 * share:g} life", (BLUE, *COLOURS[2:])[k % 5]
        if law.separate:
            ax.vlines(grid, table["lower"], table["upper"], color=colour, linewidth=7, alpha=0.3)
            ax.plot(
                grid, table["estimate"], "sD^v"[k % 4], color=colour, label=f"{label}, {table.columns.name}"
            )
        else:
            band(ax, grid, table, label, colour, ("-", "--", ":")[k % 3])
    if not isinstance(model, StepStress):  # a unit on a stepped test has no one stress
        data = model.data
        x, here = (
            data.covariates[along].to_numpy(),
            (data.covariates[list(others)] == pd.Series(others)).all(axis=1).to_numpy(),
        )
        failed, running = here & ~data.censored, here & data.censored
        lower, upper = drawn_cuts(data.times, 0)
        ax.vlines(
            x[failed],
            np.where(lower > 0, lower, upper / 10)[failed],
            upper[failed],
            color=VERMILION,
            alpha=0.6,
        )
        for rows, marker, colour, label in (
            (failed, "o", VERMILION, "failures"),
            (running, "^", ORANGE, "still running"),
        ):
            if rows.any():
                ax.plot(x[rows], typical_times(data)[rows], marker, color=colour, markersize=4, label=label)
    if use:
        ax.axvline(use[along], color=GREY, linestyle=":", label="use")
    ax.set_yscale("log")
    plain_log(ax.yaxis, *ax.get_ylim())
    return finish(ax, along, with_unit("life", model.data))


def study(table: pd.DataFrame, quantity: str | None = None, *, ax: Axes | None = None) -> Axes:
    """From `fl.studies.run`, each method's estimates of one quantity: boxes, with whiskers at 5% and 95%."""
    names = list(dict.fromkeys(table["quantity"]))
    quantity = names[0] if quantity is None and len(names) == 1 else quantity
    if quantity not in names:
        raise ValueError(f"choose a quantity from {', '.join(names)}")
    rows, ax = table[table["quantity"] == quantity].drop_duplicates("method"), axes(ax)
    keys = {"whislo": "q05", "q1": "q25", "med": "median", "q3": "q75", "whishi": "q95", "mean": "average"}
    ax.bxp(
        [{key: row[column] for key, column in keys.items()} for _, row in rows.iterrows()],
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": SKY, "alpha": 0.6},
        medianprops={"color": BLUE, "linewidth": 2},
    )
    places = np.arange(1, len(rows) + 1)
    ax.set_xticks(places, rows["method"], parse_math=False)
    ax.plot(places, rows["average"], "D", color="black", markersize=4, label="average")
    ax.axhline(rows["truth"].iloc[0], color=VERMILION, linestyle="--", label="truth")
    return finish(ax, "method", f"estimate of {quantity}")
