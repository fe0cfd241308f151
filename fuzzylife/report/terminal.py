"""The table that `fuzzylife fit` prints."""

import math
from collections.abc import Mapping

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from fuzzylife.inference.result import Result

_HEADINGS = {"bayes": "posterior", "mle": "MLE", "map": "MAP"}


def print_fits(results: Mapping[str, Result], level: float) -> None:
    """The methods side by side, then a line on how each went."""
    model = next(iter(results.values())).model
    summaries = {method: result.summary(level) for method, result in results.items()}
    table = new_table("")
    for method, summary in summaries.items():
        table.add_column(f"{_HEADINGS.get(method, method)}\n{summary.columns.name}")
    rows = {name: [summary.loc[name] for summary in summaries.values()] for name in model.priors}
    whose = "system " * hasattr(model, "causes")
    rows[f"{whose}B10 life"] = [result.quantile(0.1, level).iloc[0] for result in results.values()]
    rows[f"{whose}mean life"] = [result.mean_life(level).iloc[0] for result in results.values()]
    for name, cells in rows.items():
        table.add_row(Text(name), *map(_cell, cells))

    uses_priors = "bayes" in results or "map" in results
    print(model._text(priors=uses_priors), end="\n\n")
    print_table(table)
    for method, result in results.items():
        print(result._describe() + _diagnostics(summaries[method]))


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

    def span(lower: str, upper: str) -> str:
        return f"{_number(row[lower], digits)} to {_number(row[upper], digits)}"

    lines = [_number(row["estimate"], digits) + (f" ± {_number(row['se'], 3)}" if "se" in row else "")]
    lines.append(span("lower", "upper"))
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
