"""The text of the tables that both the terminal and the page show."""

from collections.abc import Mapping

import pandas as pd

from fuzzylife.report.comparison import Comparison
from fuzzylife.report.numbers import cell
from fuzzylife.report.shown import Shown

Cells = dict[str, list[str]]  # by a row's label, each column's text


def _side_by_side(columns: list[Mapping[str, pd.Series]], side: str | None) -> Cells:
    """A column that has no such row leaves its cell empty."""
    labels = dict.fromkeys(label for rows in columns for label in rows)
    return {label: [cell(rows[label], side) if label in rows else "" for rows in columns] for label in labels}


def _side(fits: Mapping[str, Shown]) -> str | None:
    return next(iter(fits.values())).questions.side


def parameter_cells(fits: Mapping[str, Shown]) -> Cells:
    def rows(fit: Shown) -> dict[str, pd.Series]:
        return {name: fit.parameter(name) for name in fit.summary.index.drop(list(fit.result.model.fixed))}

    return _side_by_side([rows(fit) for fit in fits.values()], _side(fits))


def ratio_cells(fits: Mapping[str, Shown]) -> Cells:
    def rows(fit: Shown) -> dict[str, pd.Series]:
        return {f"{name}: ratio of {row['of']}": row for name, row in fit.ratios.items()}

    return _side_by_side([rows(fit) for fit in fits.values()], _side(fits))


def prediction_cells(fits: Mapping[str, Shown]) -> Cells:
    return _side_by_side([fit.predictions for fit in fits.values()], _side(fits))


def comparison_cells(comparison: Comparison) -> Cells:
    """Each design's ratios, with a column for each method."""
    columns: list[Mapping[str, pd.Series]] = [
        {f"{name}: {label}": row for name, rows in each.items() for label, row in rows.items()}
        for each in comparison.ratios.values()
    ]
    return _side_by_side(columns, comparison.reference.questions.side)


def diagnostics(summary: pd.DataFrame) -> str:
    if "r_hat" not in summary:
        return ""
    least = summary[["ess_bulk", "ess_tail"]].min(axis=None)
    return f", R-hat {summary['r_hat'].max():.3f}, ESS {least:.0f}"
