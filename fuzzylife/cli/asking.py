"""The options that say what to predict, and with which intervals."""

import dataclasses
import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import fuzzylife as fl
from fuzzylife.cli.messages import say
from fuzzylife.cli.options import assignments, listed, numbers, option
from fuzzylife.cli.reading import Reading

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.models.model import Model
    from fuzzylife.predictions.forecasts.cohorts import Units
    from fuzzylife.report.questions import Questions


@dataclass
class Asking:
    HEADINGS: ClassVar = {
        "b_life": "What to predict",
        "forecast": "Failures to come",
        "by": "Comparing designs",
        "level": "Intervals",
    }

    b_life: list[str] | None = option(
        "The B-lives to give, as percents failed, such as 1,10. By default the B10 life.", value="PERCENTS"
    )
    time: list[str] | None = option("The reliability at this time. Repeatable.", value="TIME")
    at: list[str] | None = option(
        "Predict at these values of a covariate or a stress, such as temp=130 or temp=130,150. Repeatable.",
        value="NAME=VALUES",
    )
    new_group: bool = option(
        "Predict for a group that is not in the data, allowing for how groups vary.",
        "--new-group",
        default=False,
    )
    given: str | None = option(
        "Predict for a unit that has survived to this age, such as 500 or 400-600.", value="AGE"
    )
    prediction_interval: bool = option(
        "The times between which one new unit is likely to fail.", "--prediction-interval", default=False
    )
    forecast: list[str] | None = option(
        "How many of the survivors will fail within this time from now. Repeatable.", value="TIME"
    )
    in_service: str | None = option(
        "Forecast for the units in this file, in place of the survivors; or none.", value="FILE"
    )
    warranty: float | None = option("Forecast only the failures up to this age.", value="AGE")
    sales: list[str] | None = option(
        "Add units that enter service at these times from now, such as 1=500,2=650. Repeatable.",
        value="TIME=UNITS",
    )
    by: str | None = option("Fit each level of this column apart, and compare their lives.", value="COLUMN")
    outlives: str | None = option(
        "Fit these data too, compare the two, and give the chance that a unit outlives one of theirs.",
        value="FILE",
    )
    level: float = option("The probability of each interval or bound.", default=0.95, value="P")
    side: str | None = option("Give one-sided bounds in place of intervals.", value="lower|upper")
    interval: str | None = option(
        "The MLE's kind of interval: log-wald (the default), profile or adjusted.", value="KIND"
    )
    point: str | None = option("The posterior's estimate: by default its mean.", value="mean|median")

    def questions(self, model: "Model", units: "Units", reading: Reading, is_for_page: bool) -> "Questions":
        """Bad ones are refused now, and not after a fit."""
        from fuzzylife.errors import one_of
        from fuzzylife.predictions.tables import SIDES
        from fuzzylife.report.questions import Questions

        if not 0 < self.level < 1:
            raise ValueError(f"--level must be above 0 and below 1, such as 0.95, not {self.level:g}")
        for name in "in_service", "warranty", "sales":
            if getattr(self, name) not in (None, []) and not self.forecast:
                raise ValueError(f"--{name.replace('_', '-')} goes with --forecast")
        return Questions(
            level=self.level,
            at=self._conditions(model),
            times=numbers("--time", self.time),
            b_lives=list(dict.fromkeys(numbers("--b-life", self.b_life))),
            is_for_page=is_for_page,
            given=None if self.given is None else self._age(reading),
            horizons=numbers("--forecast", self.forecast),
            units=units,
            warranty=self.warranty,
            sales=self._sales(),
            new_unit=self.prediction_interval,
            side=self.side and one_of(self.side, "--side", SIDES),
            point=self.point and one_of(self.point, "--point", ("mean", "median")),
            interval=self.interval
            and one_of(self.interval, "--interval", ("log-Wald", "profile", "adjusted")),
        ).checked(model)

    def without_folders(self) -> "Asking":
        """As a report repeats it."""
        names = {key: Path(path).name for key in ("in_service", "outlives") if (path := getattr(self, key))}
        return dataclasses.replace(self, **names)  # type: ignore[arg-type]

    def units(self, reading: Reading) -> "Units":
        if self.in_service == "none" and not Path(self.in_service).exists():
            return ()
        return reading.read(self.in_service) if self.in_service else None

    def _sales(self) -> dict[float, Any]:
        sales: dict[float, Any] = {}
        for item in listed(self.sales):
            try:
                time, units = map(float, item.split("="))
            except ValueError:
                raise ValueError(f"--sales takes TIME=UNITS, such as 1=500,2=650, not {item!r}") from None
            if time in sales:
                raise ValueError(f"--sales gives the time {time:g} twice")
            sales[time] = units
        return sales

    def _age(self, reading: Reading) -> Any:
        try:
            return fl.parse(self.given, spread=reading.spread, error=reading.error, decimal=".")
        except ValueError as error:
            raise ValueError(f"--given: {error}") from None

    def _conditions(self, model: "Model") -> dict[str, Any] | None:
        """What predictions take; None if the model needs conditions that were not given."""
        from fuzzylife.models.accelerated import Accelerated
        from fuzzylife.models.parts.covariates import Regressed
        from fuzzylife.predictions.conditions import predicts_without_conditions

        new = {"new_group": True} if self.new_group else {}
        if new and not (isinstance(model, Regressed) and model.formula):
            raise ValueError("--new-group goes with --group, or with a formula such as '(1 | lot)'")
        if not self.at:
            if not predicts_without_conditions(model):
                wanted = "--use" if isinstance(model, Accelerated) else "--at NAME=VALUE"
                if (
                    self.given
                    or self.prediction_interval
                    or self.outlives
                    or self.sales
                    or self.by
                    or self.b_life
                ):
                    raise ValueError(f"the life depends on the conditions: give {wanted}")
                say(f"note: give {wanted} for predictions")
                return None
            return new
        if isinstance(model, Accelerated):
            values = self._levels(model._stress.levels)
            if unknown := [name for name in values if name not in model._stress.names]:
                raise ValueError(f"--at {unknown[0]}: the stresses are {', '.join(model._stress.names)}")
            kept = {name: [x] for name, x in (model.use or {}).items()}
            return {"stress": _crossed(kept | values)}
        if not (isinstance(model, Regressed) and model.formula):
            raise ValueError("--at goes with --formula, --group or --stress")
        return {"covariates": _crossed(self._levels(model.data.covariates)), **new}

    def _levels(self, table: Any) -> dict[str, list[Any]]:
        """By column. A level of the table's that has a comma in it is one level."""
        values: dict[str, list[Any]] = {}
        for item in self.at or ():
            ((name, text),) = assignments("--at", [item], str).items()
            if name in table and table[name].dtype.kind in "iuf":
                found: list[Any] = numbers(f"--at {name}", [text])
            else:
                found = [text] if name in table and (table[name] == text).any() else listed([text])
            values[name] = list(dict.fromkeys([*values.get(name, ()), *found]))
        return values


def _crossed(levels: dict[str, list[Any]]) -> dict[str, Any]:
    """Every combination, as a list for each column; or if there is one, as plain values."""
    rows = list(itertools.product(*levels.values()))
    return dict(zip(levels, map(list, zip(*rows, strict=True)) if rows[1:] else rows[0], strict=True))
