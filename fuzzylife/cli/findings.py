"""From a file to its fits: of one sample, of each level of a column, or of a sample and its rival."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING

from fuzzylife.cli.asking import Asking
from fuzzylife.cli.fitting import Fitting, Sample
from fuzzylife.cli.messages import say
from fuzzylife.cli.modelling import Modelling
from fuzzylife.cli.reading import Reading
from fuzzylife.running.progress import waiting

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.data.lifedata import LifeData
    from fuzzylife.report.analysis import Analysis
    from fuzzylife.report.comparison import Comparison

RIVAL = "for the data of --outlives, "


def name_of_source(source: str) -> str:
    return "standard input" if source == "-" else Path(source).name


def read(reading: Reading, source: str) -> "LifeData":
    if source == "-":  # where the user may be typing
        return reading.read(source)
    with waiting("Reading the data"):
        return reading.read(source)


def findings(
    source: str, reading: Reading, modelling: Modelling, asking: Asking, fitting: Fitting, is_for_page: bool
) -> "Analysis | Comparison":
    from fuzzylife.report.comparison import compared, require_comparable

    if asking.by and asking.outlives:
        raise ValueError("--by and --outlives are two ways to compare designs: give one of them")
    data = read(reading, source)
    with waiting("Reading the units in service"):
        units = asking.units(reading)

    def sample(name: str, whose: str, data: "LifeData", asking: Asking = asking) -> Sample:
        with waiting("Setting up the model"):
            try:
                model = modelling.model(data)
                questions = asking.questions(model, units, reading, is_for_page)
            except ValueError as error:
                raise ValueError(f"{whose}{error}") from None
            return Sample(name, whose, model, questions, modelling.doubts(model))

    if asking.by:
        if asking.by in getattr(units, "covariates", ()):
            raise ValueError(
                f"--by does not divide the units of --in-service: run each {asking.by} by itself"
            )
        levels = _levels(data, asking.by, modelling)
        samples = [sample(name, f"for {name}, ", own) for name, own in levels.items()]
    elif asking.outlives:
        names = [name_of_source(each) for each in (source, asking.outlives)]
        names[1] = f"the other {names[1]}" if names[0] == names[1] else names[1]
        plain = dataclasses.replace(asking, forecast=None, in_service=None, warranty=None, sales=None)
        samples = [sample(names[0], "", data), sample(names[1], RIVAL, read(reading, asking.outlives), plain)]
    else:
        return fitting.run([sample("", "", data)])[0]
    require_comparable([each.model for each in samples])
    comparison = compared(fitting.run(samples, bool(asking.outlives)), bool(asking.outlives))
    for message in comparison.warnings:
        say(f"warning: {message}")
    return comparison


def _levels(data: "LifeData", column: str, modelling: Modelling) -> "dict[str, LifeData]":
    """By name, each level's rows, without the column."""
    from fuzzylife.data.formulas.columns import levels_in
    from fuzzylife.data.lifedata import changed, row_labels
    from fuzzylife.errors import Checks
    from fuzzylife.report.comparison import MOST_DESIGNS

    table = data.covariates
    if list(table).count(column) != 1:
        found = ", ".join(map(repr, table)) or "none"
        raise ValueError(f"--by needs one column named {column!r}, but the data's other columns are {found}")
    checks = Checks()
    checks.refuse(table[column].isna(), column, "the value is missing")
    checks.raise_any(row_labels(data))
    if (count := len(levels := levels_in(table[column]))) < 2:
        raise ValueError(f"--by needs two or more levels, but every unit has {column} = {levels[0]}")
    if count > MOST_DESIGNS:
        raise ValueError(
            f"--by compares up to {MOST_DESIGNS} levels, and {column} has {count}: try --group or --formula"
        )
    if modelling.uses(column):
        raise ValueError(f"{column} has one value in each fit of --by, so the model cannot use it too")
    others = table.drop(columns=column)
    doubts = tuple(each for each in data._origin.doubts if each.column != column)
    rest = changed(data, covariates=others if len(others.columns) else None, doubts=doubts)
    return {f"{column} = {_text(level)}": rest[(table[column] == level).to_numpy()] for level in levels}


def _text(level: object) -> str:
    return f"{level:.12g}" if isinstance(level, float) else str(level)
