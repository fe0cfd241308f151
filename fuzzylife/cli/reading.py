"""The options that say how to read the data."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import fuzzylife as fl
from fuzzylife.cli.messages import say
from fuzzylife.cli.options import option

Source = Annotated[str, typer.Argument(metavar="FILE-OR-DATASET", help="A file, - for stdin, or a data set.")]


@dataclass
class Reading:
    floored: tuple[float, float] | None = option(
        "Take each time t as the trapezoid t + (0, A, B, 1).", metavar="A B"
    )
    floored_unit: float | None = option("What the times were floored to, if not 1.")

    def read(self, source: str) -> Any:
        from fuzzylife.data.datasets import as_recorded

        if self.floored_unit is not None and not self.floored:
            raise ValueError("--floored-unit goes with --floored A B")
        if source in fl.datasets.names() and not Path(source).is_file():
            data = as_recorded(source) if self.floored else fl.datasets.load(source)
        elif source == "-" or Path(source).exists():
            data = fl.read(sys.stdin.buffer if source == "-" else source)
        else:
            raise ValueError(
                f"{source!r} is neither a file nor a data set ({', '.join(fl.datasets.names())})"
            )
        if self.floored:
            data = _floored(data, *self.floored, 1.0 if self.floored_unit is None else self.floored_unit)
        say(f"read {data._describe()}")
        return data


def _floored(data: Any, a: float, b: float, unit: float) -> Any:
    from fuzzylife.errors import Checks

    fuzzy, checks = fl.simulation.floor(data, a, b, unit), Checks()
    times = data.times.cut(0)[0]
    checks.refuse(
        abs(times - fuzzy.times.cut(0)[0]) > 1e-9 * times,
        "time",
        lambda i: f"{times[i]:g} was not floored to a multiple of {unit:g}: give --floored-unit",
    )
    checks.raise_any(data._labels)
    return fuzzy
