"""The tables that `fuzzylife reproduce` prints."""

import math
from typing import Any

import pandas as pd

from fuzzylife.report.terminal import new_table, print_table

_KEYS = ["n", "r", "quantity", "method", "measure"]
_TITLES = {"example": "example", "5.1": "Example 5.1"}
_NOTES = {
    "5.1": "The paper takes Student's t though sigma is known, and its third D^2 is a slip.\n"
    "The rows marked 'as printed' repeat both; the others are the right values.\n"
}


def print_tables(figures: pd.DataFrame) -> None:
    for (paper, name), cells in figures.groupby(["paper", "table"], sort=False):
        authors = " and ".join(author.capitalize() for author in paper.split("-"))
        simulated = cells["se"].notna().any()
        legend = "printed, then computed" + " ± its Monte Carlo error" * bool(simulated)
        print(f"{authors}, {_TITLES.get(name, f'Table {name}')}: {legend}\n")
        keys, columns = [key for key in _KEYS if cells[key].notna().any()], list(cells["column"].unique())
        table, width = new_table(*keys, *columns), cells["printed"].map("{:g}".format).str.len().max()
        for labels, row in cells.groupby(keys, sort=False):
            shown = {cell.column: _cell(cell, width) for cell in row.itertuples()}
            table.add_row(*map(str, labels), *(shown.get(column, "") for column in columns))
        print_table(table)
        if name in _NOTES:
            print(_NOTES[name])
        if cells["computed"].isna().any():
            print("-: it needs the unfloored times, which the paper does not print\n")
        if (failed := cells["failed"].max()) > 0:
            print(f"Replicates with no estimate are left out: at most {failed} for any figure\n")


def _cell(cell: Any, width: int) -> str:
    printed = f"{cell.printed:<{width}g}"
    if math.isnan(cell.computed):
        return f"{printed} -"
    decimals = 2 if abs(cell.computed) >= 10 else 4
    error = "" if math.isnan(cell.se) else f" ±{cell.se:.{decimals}f}"
    return f"{printed} {cell.computed:.{decimals}f}{error}"
