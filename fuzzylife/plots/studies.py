"""The plot of a simulation study."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fuzzylife.plots.style import VERMILION, Colour, axes, finish, own_colour
from fuzzylife.public import public


@public
def study(
    table: pd.DataFrame,
    quantity: str | None = None,
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
) -> Axes:
    """Each method's estimates in a study, as a box with whiskers at 5% and 95%.

    Parameters
    ----------
    table
        From `fl.studies.run`.
    quantity
        The one to draw, if the study has several.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    """
    names = list(dict.fromkeys(table["quantity"]))
    quantity = names[0] if quantity is None and len(names) == 1 else quantity
    if quantity not in names:
        raise ValueError(f"choose a quantity from {', '.join(names)}")
    rows, ax = table[table["quantity"] == quantity].drop_duplicates("method"), axes(ax)
    keys = {"whislo": "q05", "q1": "q25", "med": "median", "q3": "q75", "whishi": "q95", "mean": "average"}
    colour = own_colour(ax, color)
    drawn = ax.bxp(
        [{key: row[column] for key, column in keys.items()} for _, row in rows.iterrows()],
        showfliers=False,
        patch_artist=True,
        boxprops={"facecolor": colour, "alpha": 0.35},
        medianprops={"color": colour, "linewidth": 2},
    )
    drawn["boxes"][0].set_label(label or "quartiles; whiskers at 5% and 95%")
    places = np.arange(1, len(rows) + 1)
    ax.set_xticks(places, rows["method"], parse_math=False)
    ax.plot(places, rows["average"], "D", color="black", markersize=4, label="average")
    ax.axhline(rows["truth"].iloc[0], color=VERMILION, linestyle="--", label="truth")
    return finish(ax, "method", f"estimate of {quantity}")
