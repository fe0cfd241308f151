"""The table that `fuzzylife fit` prints."""

import math
import textwrap
from collections.abc import Mapping

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fuzzylife.models.parts.description import describe_model
from fuzzylife.report.analysis import heading
from fuzzylife.report.answer import designs
from fuzzylife.report.cells import (
    Cells,
    comparison_cells,
    diagnostics,
    parameter_cells,
    prediction_cells,
    ratio_cells,
)
from fuzzylife.report.comparison import Comparison
from fuzzylife.report.numbers import restyled
from fuzzylife.report.shown import Shown, too_narrow
from fuzzylife.report.text import harmless

_WIDTH = 80


def print_fits(fits: Mapping[str, Shown]) -> None:
    """The methods side by side, then a line on how each went."""
    first = next(iter(fits.values()))
    model = first.result.model
    print(harmless(describe_model(model, priors="bayes" in fits or "map" in fits)), end="\n\n")
    _print_methods(fits, parameter_cells(fits), ratio_cells(fits), prediction_cells(fits))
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


def print_comparison(comparison: Comparison) -> None:
    """Each design's fits, then the ratios, and last the sentence that sums them up."""
    for design in comparison.designs:
        if design.fits:
            _print_heading(design.name)
            print_fits(design.fits)
            print()
    _print_heading(f"As a multiple of {comparison.reference.name}" if comparison.ratios else "Comparison")
    if comparison.ratios:
        fits = {method: comparison.reference.fits[method] for method in comparison.ratios}
        _print_methods(fits, comparison_cells(comparison))
    lines = [*designs.tests(comparison), *(f"Take care: {x}." for x in designs.doubts(comparison))]
    if comparison.method:
        lines.append(f"{designs.ASSUMED} The figures below are the {heading(comparison.method)}'s.")
    for line in *lines, "", designs.verdict(comparison):
        print(textwrap.fill(harmless(restyled(line)), _WIDTH, break_on_hyphens=False))


def _print_heading(words: str) -> None:
    print(words := harmless(words), "=" * len(words), sep="\n")


def _print_methods(fits: Mapping[str, Shown], *parts: Cells) -> None:
    table = new_table("", *(f"{heading(method)}\n{fit.interval}" for method, fit in fits.items()))
    for rows in parts:
        for label, cells in rows.items():
            table.add_row(Text(harmless(restyled(label))), *cells)
    print_table(table)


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
