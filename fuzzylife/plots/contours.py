"""The likelihood of two parameters."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fuzzylife.inference.classical.profiles.region import lowest_on_edges, profile_grid
from fuzzylife.models.model import Model
from fuzzylife.plots.fitted import name_of, require_fit
from fuzzylife.plots.parts.ticks import plain_log
from fuzzylife.plots.style import GREY, Colour, axes, finish, named, own_colour, unit_note
from fuzzylife.predictions.tables import check_level
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.running.progress import waiting

_MOST_DRAWS = 1000


@public
def contour(
    fit: Result[Model],
    x: str | None = None,
    y: str | None = None,
    *,
    levels: ArrayLike = (0.5, 0.9, 0.99),
    ax: Axes | None = None,
    label: str | None = None,
    color: Colour = None,
) -> Axes:
    """Joint confidence regions of two parameters, by the likelihood ratio, with the fit's draws over them.

    Any other free parameters are maximised out. The model must have an MLE.

    Parameters
    ----------
    fit
        A posterior or a bootstrap adds its draws. Any other fit gives the contours alone.
    x, y
        The parameters' names: by default, the first two that are free.
    levels
        The regions' probabilities, by the χ² law with two degrees of freedom.
    ax, label, color
        The axes to draw on and return, by default a new figure's; the legend's text; the colour.
    """
    require_fit(fit)
    chances = np.unique(np.array(levels, float, ndmin=1))
    for chance in chances.tolist():
        check_level(chance)
    peak = fit.model._peak
    names = _pair([peak.target.names[i] for i in peak.target.free], x, y)
    columns, drops = [peak.target.names.index(name) for name in names], -np.log1p(-chances)
    with waiting("Finding the contours"):
        params, drop = profile_grid(peak, [peak.target.free.index(i) for i in columns], drops[-1])

    ax = axes(ax)
    earlier = [np.transpose([ax.get_xlim(), ax.get_ylim()])] * ax.has_data()  # stays in view
    colour, top = own_colour(ax, color), peak.target.params(peak.mode.x[None])[0, columns]
    lines = ax.contour(
        *params[:, :, columns].transpose(2, 0, 1), drop, drops, colors=[colour], linewidths=1.2
    )
    ax.plot([], [], color=colour, label=label or "likelihood-ratio regions")
    ax.plot(*top, "+", color=colour, markersize=10, markeredgewidth=2, label=named(label, "MLE"))
    shown = [*earlier, top[None], *(path.vertices for path in lines.get_paths())]
    if (draws := fit._estimator.draws) is not None:
        draws = draws[np.unique(np.linspace(0, len(draws) - 1, _MOST_DRAWS).astype(int))][:, columns]
        name = named(label, f"{name_of(fit)} draws")
        ax.plot(*draws.T, ".", color=GREY, markersize=4, alpha=0.45, markeredgewidth=0, label=name)
        shown.append(np.quantile(draws, [0.005, 0.995], axis=0))
    _frame(ax, np.vstack(shown), [peak.target.likelihood.parameters[i].positive for i in columns])
    regions = f"Regions: {', '.join(f'{100 * chance:g}%' for chance in chances)}, from the inside out"
    if len(peak.target.free) > 2:
        regions += "; other parameters maximised out"
    notes = [regions, unit_note(fit.model.data)]
    if lowest_on_edges(drop).min() < drops[-1]:
        notes.append("A contour that is not closed runs on beyond what is drawn")
    return finish(ax, *names, notes)


def _pair(free: list[str], x: str | None, y: str | None) -> tuple[str, str]:
    if len(free) < 2:
        raise ValueError(f"a contour needs two free parameters, and this model has only {free[0]}")
    rest = iter(name for name in free if name not in (x, y))
    x = next(rest) if x is None else x
    y = next(rest) if y is None else y
    if x == y or not {x, y} <= set(free):
        raise ValueError(
            f"x and y must be two of the free parameters, {', '.join(free)}; not {x!r} and {y!r}"
        )
    return x, y


def _frame(ax: Axes, points: Any, are_positive: list[bool]) -> None:
    """Limits that hold these points, on a log scale where a positive parameter spans a wide range."""
    for name, values, is_positive in zip("xy", points.T, are_positive, strict=True):
        ends = np.array([values.min(), values.max()])
        is_logged = is_positive and ends[1] > 5 * ends[0] > 0
        ends = np.log(ends) if is_logged else ends
        ends = ends + np.array([-0.06, 0.06]) * np.ptp(ends)
        if is_logged:
            ax.set(**{f"{name}scale": "log"})
            plain_log(getattr(ax, f"{name}axis"), *np.exp(ends))
        ax.set(**{f"{name}lim": np.exp(ends) if is_logged else ends})
