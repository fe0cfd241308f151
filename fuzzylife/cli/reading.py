"""The options that say how to read the data."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import typer

import fuzzylife as fl
from fuzzylife.cli.messages import plain_warnings, say
from fuzzylife.cli.options import assignments, listed, option

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.data.lifedata import LifeData

Source = Annotated[
    str,
    typer.Argument(
        metavar="FILE-OR-DATASET", help="A file; - for standard input; or a name from `fuzzylife datasets`."
    ),
]


@dataclass
class Reading:
    HEADINGS: ClassVar = {"column": "Reading the file", "spread": "Vague times"}

    column: list[str] | None = option(
        "Say what a column holds, as in Run=time or status=event. Repeatable.", value="NAME=ROLE"
    )
    code: list[str] | None = option(
        "Say what a value of the status column means, as in 2=failed or 1=censored. Repeatable.",
        value="VALUE=STATE",
    )
    unit: str | None = option(
        "The unit of the times, such as hours. Dates and durations are converted to it.", value="UNIT"
    )
    until: str | None = option(
        "The date on which observation ended, for units with no end date.", value="DATE"
    )
    day_first: bool = option("Read 01/02/2024 as 1 February.", "--day-first", default=False)
    month_first: bool = option("Read 01/02/2024 as January 2.", "--month-first", default=False)
    layout: str | None = option(
        "nevada, for a chart with a row for each shipment and a column for each period's returns.",
        value="NAME",
    )
    sheet: str | None = option("The sheet to read from a workbook.", value="NAME")
    encoding: str | None = option(
        "The file's encoding, such as cp1250, if it is guessed wrongly.", value="NAME"
    )
    decimal: str | None = option("The decimal mark, '.' or ',', if the file leaves it unclear.", value="MARK")
    spread: str | None = option(
        "How vague a time such as 'about 1000' is: a time, or a share such as 10%.", value="WIDTH"
    )
    error: str | None = option(
        "In place of --spread: such a guess is off by up to this share of the true time, such as 20%.",
        value="SHARE",
    )
    floored: tuple[float, float] | None = option(
        "The times were cut down to whole units: take each t as the trapezoid t + (0, A, B, 1).", value="A B"
    )
    floored_unit: float | None = option(
        "The unit that the times were cut down to, if it is not 1.", value="NUMBER"
    )

    def read(self, source: str) -> "LifeData":
        from fuzzylife.data.datasets import as_recorded
        from fuzzylife.data.lifedata import changed, describe_sample

        if self.floored_unit is not None and not self.floored:
            raise ValueError("--floored-unit goes with --floored A B")
        options: Any = {
            key: getattr(self, key)
            for key in ("sheet", "encoding", "decimal", "spread", "error", "until", "layout")
        }
        if self.day_first and self.month_first:
            raise ValueError("give --day-first or --month-first, not both")
        options["dayfirst"] = self.day_first if self.day_first or self.month_first else None
        options["codes"] = assignments("--code", listed(self.code), str) or None
        options["columns"] = assignments("--column", self.column, str) or None
        if source in fl.datasets.names() and not Path(source).is_file():
            if any(value is not None for value in options.values()):
                raise ValueError(f"{source} is a bundled data set, so it takes no options for reading a file")
            data = as_recorded(source) if self.floored else fl.datasets.load(source)
            data = changed(data, unit=self.unit or data.unit)
        elif source == "-" or Path(source).exists():
            with plain_warnings():
                data = fl.read(sys.stdin.buffer if source == "-" else source, unit=self.unit, **options)
        else:
            raise ValueError(
                f"{source!r} is neither a file nor a data set ({', '.join(fl.datasets.names())})"
            )
        if self.floored:
            data = _floored(data, *self.floored, 1.0 if self.floored_unit is None else self.floored_unit)
        say(f"read {describe_sample(data)}")
        return data


def _floored(data: "LifeData", a: float, b: float, unit: float) -> "LifeData":
    from fuzzylife.data.lifedata import row_labels
    from fuzzylife.errors import Checks

    fuzzy, checks = fl.simulation.floor(data, a, b, unit), Checks()
    times = data.times.cut(0)[0]
    checks.refuse(
        abs(times - fuzzy.times.cut(0)[0]) > 1e-9 * times,
        "time",
        lambda i: f"{times[i]:g} was not floored to a multiple of {unit:g}: give --floored-unit",
    )
    checks.raise_any(row_labels(data))
    return fuzzy
