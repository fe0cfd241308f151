"""The table that `fuzzylife fit` prints."""

import math
import textwrap
from collections.abc import Mapping

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fuzzylife.models.description import describe_model
from fuzzylife.predictions.tables import PREDICTION
from fuzzylife.report.shown import Shown, too_narrow
from fuzzylife.report.text import harmless

_WIDTH = 80
HEADINGS = {"bayes": "posterior", "mle": "MLE", "map": "MAP", "weibayes": "Weibayes"}


def print_fits(fits: Mapping[str, Shown]) -> None:
    """The methods side by side, then a line on how each went."""
    first, table = next(iter(fits.values())), new_table("")
    model = first.result.model
    for method, fit in fits.items():
        table.add_column(f"{HEADINGS.get(method, method)}\n{fit.interval}")
    for rows in parameter_cells(fits), ratio_cells(fits), prediction_cells(fits):
        for label, cells in rows.items():
            table.add_row(Text(harmless(label)), *cells)

    print(harmless(describe_model(model, priors="bayes" in fits or "map" in fits)), end="\n\n")
    print_table(table)
    if narrow := too_narrow(fits):
        print(textwrap.fill(harmless(narrow), _WIDTH), end="\n\n")
    if where := first.questions.where(model):
        print(harmless(f"Predictions are at {where}"))
    if first.questions.horizons:
        print(f"Forecasts count the failures {first.questions.fleet_counted}")
        if (own := first.questions.fleet_where(model)) not in ("", where):
            print(harmless(f"Forecasts are at {own}"))
    for fit in fits.values():
        print(fit.result._describe() + diagnostics(fit.summary))


def parameter_cells(fits: Mapping[str, Shown]) -> dict[str, list[str]]:
    """By row, each method's text."""
    first = next(iter(fits.values()))
    names = first.summary.index.drop(list(first.result.model.fixed))
    return {name: [cell(fit.parameter(name), fit.questions.side) for fit in fits.values()] for name in names}


def ratio_cells(fits: Mapping[str, Shown]) -> dict[str, list[str]]:
    """The same for a regression's ratios, which a fuzzy estimate lacks."""
    labels = {
        name: f"{name}: ratio of {row['of']}" for fit in fits.values() for name, row in fit.ratios.items()
    }
    return {
        label: [cell(fit.ratios[name], fit.questions.side) if fit.ratios else "" for fit in fits.values()]
        for name, label in labels.items()
    }


def prediction_cells(fits: Mapping[str, Shown]) -> dict[str, list[str]]:
    """The same. A method that has no such answer leaves its cell empty."""
    labels = dict.fromkeys(label for fit in fits.values() for label in fit.predictions)
    return {
        label: [
            cell(fit.predictions[label], fit.questions.side) if label in fit.predictions else ""
            for fit in fits.values()
        ]
        for label in labels
    }


def print_ranking(ranking: pd.DataFrame) -> None:
    figures = ranking.drop(columns="note")
    table = new_table("family", *figures)
    for column in table.columns[1:]:
        column.justify = "right"
    for family, row in figures.iterrows():
        table.add_row(family, *("" if math.isnan(x) else f"{x:.2f}" for x in row))
    print_table(table)
    if "elpd_loo" in figures:
        print(
            f"Best first. A gap under 4, or under twice diff_se, is not clear. Seed {ranking.attrs['seed']}"
        )


def new_table(*headings: str) -> Table:
    return Table(*headings, box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)


def print_table(table: Table) -> None:
    console = Console(width=1000, markup=False, highlight=False)  # a number is never cut or wrapped
    with console.capture() as capture:
        console.print(table)
    print("\n".join(line.rstrip() for line in capture.get().splitlines()), end="\n\n")


def cell(row: pd.Series, side: str | None = None) -> str:
    if row["lower"] == math.inf:
        return "infinite"
    # Four digits, or as many more as tell the interval's ends from the estimate.
    size, width = abs(row["estimate"]), row["upper"] - row["lower"]
    digits = max(4, math.ceil(math.log10(size / width)) + 2) if 0 < width < size < math.inf else 4

    if "cuts" in row:
        return "\n".join(
            f"α = {alpha:g}: " + " to ".join(dict.fromkeys(_number(end, digits) for end in (lower, upper)))
            for alpha, lower, upper, _ in row["cuts"]
        )
    error = row.get("se", math.nan)

    def span(prefix: str, side: str | None) -> str:
        ends = row[f"{prefix}lower"], row[f"{prefix}upper"]
        is_count = PREDICTION in row and all(float(end).is_integer() for end in ends)
        lower, upper = (f"{end:.0f}" if is_count else _number(end, digits) for end in ends)
        return {"lower": f"at least {lower}", "upper": f"at most {upper}"}.get(
            side or "", f"{lower} to {upper}"
        )

    lines = [_number(row["estimate"], digits) + f" ± {_number(error, 3)}" * (not math.isnan(error))]
    lines[0] = "no estimate" if math.isnan(row["estimate"]) else lines[0] + " (median)" * ("median" in row)
    lines.append(
        "no interval" if math.isnan(row["lower"]) else span("", side) + " (prediction)" * (PREDICTION in row)
    )
    if "hpd_lower" in row and not side:
        lines.append(f"{span('hpd_', None)} (HPD)")
    if "adjusted_lower" in row:
        lines.append(f"{span('adjusted_', side)} (adjusted)")
    return "\n".join(lines)


def _number(value: float, digits: int) -> str:
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e7 else f"{value:#.{digits}g}".rstrip(".")


def diagnostics(summary: pd.DataFrame) -> str:
    if "r_hat" not in summary:
        return ""
    least = summary[["ess_bulk", "ess_tail"]].min(axis=None)
    return f", R-hat {summary['r_hat'].max():.3f}, ESS {least:.0f}"
