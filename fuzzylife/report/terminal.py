"""The table that `fuzzylife fit` prints."""

import math
from collections.abc import Mapping

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fuzzylife.report.shown import Shown
from fuzzylife.report.text import harmless

HEADINGS = {"bayes": "posterior", "mle": "MLE", "map": "MAP"}


def print_fits(fits: Mapping[str, Shown]) -> None:
    """The methods side by side, then a line on how each went."""
    first, table = next(iter(fits.values())), new_table("")
    model = first.result.model
    for method, fit in fits.items():
        table.add_column(f"{HEADINGS.get(method, method)}\n{fit.summary.columns.name}")
    for name in first.summary.index.drop(list(model.fixed)):
        table.add_row(Text(harmless(name)), *(_cell(fit.summary.loc[name]) for fit in fits.values()))
    for label in first.predictions:
        table.add_row(Text(harmless(label)), *(_cell(fit.predictions[label]) for fit in fits.values()))

    print(harmless(model._text(priors="bayes" in fits or "map" in fits)), end="\n\n")
    print_table(table)
    if first.conditions:
        where = ", ".join(f"{name} = {value}".removesuffix(".0") for name, value in first.conditions.items())
        print(harmless(f"Predictions are at {where}"))
    for fit in fits.values():
        print(fit.result._describe() + _diagnostics(fit.summary))


def new_table(*headings: str) -> Table:
    return Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def print_table(table: Table) -> None:
    console = Console(width=1000, markup=False, highlight=False)  # a number is never cut or wrapped
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()), end="\n\n")


def _cell(row: pd.Series) -> str:
    # Four digits, or as many more as tell the interval's ends from the estimate.
    size, width = abs(row["estimate"]), row["upper"] - row["lower"]
    digits = max(4, math.ceil(math.log10(size / width)) + 2) if 0 < width < size < math.inf else 4

    if "cuts" in row:
        return "\n".join(
            f"α = {alpha:g}: " + " to ".join(dict.fromkeys(_number(end, digits) for end in (lower, upper)))
            for alpha, lower, upper, _ in row["cuts"]
        )
    error = row.get("se", math.nan)

    def span(lower: str, upper: str) -> str:
        return f"{_number(row[lower], digits)} to {_number(row[upper], digits)}"

    lines = [_number(row["estimate"], digits) + f" ± {_number(error, 3)}" * (not math.isnan(error))]
    lines.append("no interval" if math.isnan(row["lower"]) else span("lower", "upper"))
    if "hpd_lower" in row:
        lines.append(f"{span('hpd_lower', 'hpd_upper')} (HPD)")
    return "\n".join(lines)


def _number(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:#.{digits}g}".rstrip(".")


def _diagnostics(summary: pd.DataFrame) -> str:
    if "r_hat" not in summary:
        return ""
    least = summary[["ess_bulk", "ess_tail"]].min(axis=None)
    return f", R-hat {summary['r_hat'].max():.3f}, ESS {least:.0f}"
