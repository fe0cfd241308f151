"""How life depends on stress."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.evaluation import require_room
from fuzzylife.errors import Checks, DataError, one_of
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families.base import Family, Parameter
from fuzzylife.models.parts.covariates import assignment, indicators
from fuzzylife.predictions.conditions import Conditions, Labelled, as_table
from fuzzylife.typedefs import Floats

_BOLTZMANN = 1.380649e-23 / 1.602176634e-19  # in eV / K; both constants are exact in the SI
_KELVIN = {"K": (1.0, 0.0), "C": (1.0, 273.15), "F": (5 / 9, 459.67)}  # a degree's size, and absolute zero
_SCALES = {"kelvin": "K", "kelvins": "K", "celsius": "C", "centigrade": "C", "fahrenheit": "F"}


class _Law(NamedTuple):
    """log life is the coefficient times `transform(stress)`, plus `offset(stress)`, plus a constant."""

    coefficient: str
    transform: Callable[[Any], Any]
    inverse: Callable[[Any], Any]
    thermal: bool = False
    offset: Callable[[Any], Any] = np.zeros_like


def _per_electronvolt(x: Any) -> Any:
    return 1 / (_BOLTZMANN * x)


_LAWS = {
    "power": _Law("A", lambda s: -np.log(s), lambda x: np.exp(-x)),
    "arrhenius": _Law("Ea", _per_electronvolt, _per_electronvolt, thermal=True),
    "eyring": _Law("Ea", _per_electronvolt, _per_electronvolt, thermal=True, offset=lambda s: -np.log(s)),
    "exponential": _Law("B", np.negative, np.negative),
}
SEPARATE = "separate"


class UnitAsSaved(str):
    """The temperature unit of a saved fit whose column says that it has another."""


def _degrees_in(header: str) -> str | None:
    """The unit that a header names, as `Temperature (K)`, `temp_c`, `DegreesF` and `T / °C` do."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower())
    if named := [_SCALES[word] for word in words if word in _SCALES]:
        return named[0]
    if letter := re.search(r"(?:[(\[°º]\s*|\bdeg\.?\s*)([CFK])\b|([℃℉])", header, re.IGNORECASE):
        return (letter[1] or {"℃": "C", "℉": "F"}[letter[2]]).upper()
    # A bare letter may be a label, as in `Oven C`.
    letter = re.search(r"\b(?:t|temp|temperature|deg|degrees?) ?(?:in )?([cfk])\b", " ".join(words))
    return letter and letter[1].upper()


class StressScale(NamedTuple):
    """An axis for one stress, on which the log of life is straight; or under Eyring's law, nearly so."""

    law: str
    size: float  # of a degree, and absolute zero, as in `_KELVIN`
    zero: float

    def forward(self, stress: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -_LAWS[self.law].transform((np.asarray(stress, float) + self.zero) * self.size)

    def inverse(self, place: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return _LAWS[self.law].inverse(-np.asarray(place, float)) / self.size - self.zero


class Stress:
    """A law for each stress, or a separate life at each level. `failures` weigh the table's rows."""

    def __init__(
        self,
        table: pd.DataFrame,
        failures: Floats,
        law: str | Sequence[str] | None,
        family: Family,
        temperature_unit: str | None,
        reference: Any,
        labels: Any,
    ) -> None:
        self.names, self._family = list(table.columns), family
        laws = [law or SEPARATE] * len(self.names) if law is None or isinstance(law, str) else list(law)
        self.laws = [one_of(each, "law", (*_LAWS, SEPARATE)) for each in laws]
        self.separate = SEPARATE in self.laws
        if len(laws) != len(self.names) or (self.separate and len(set(self.laws)) > 1):
            raise ValueError(f"give one law for each stress ({', '.join(self.names)}), or 'separate' for all")
        thermal = not self.separate and any(_LAWS[name].thermal for name in self.laws)
        if thermal != (temperature_unit is not None):
            raise ValueError(
                "the law needs absolute temperatures: give temperature_unit= as 'C', 'K' or 'F'"
                if thermal
                else "temperature_unit= is for the arrhenius and eyring laws"
            )
        self._temperature_unit = one_of(temperature_unit or "K", "temperature_unit", tuple(_KELVIN))
        self._degree = _KELVIN[self._temperature_unit]
        for name in () if isinstance(temperature_unit, UnitAsSaved) else filter(self.unit_of, self.names):
            if (stated := _degrees_in(str(name))) not in (None, self._temperature_unit):
                raise DataError(
                    f"the column {name!r} says that its unit is {stated}, but temperature_unit= is "
                    f"{self._temperature_unit}. Give {stated}, or rename the column"
                )
        self.levels = table.drop_duplicates().sort_values(self.names).reset_index(drop=True)
        self.reference: dict[str, float] | None = None
        if self.separate:
            if reference is not None:
                raise ValueError("reference= is for a law: a separate life at each level has none")
            require_room(len(table), len(self.levels))
            self._labels = pd.Index(self._labelled(self.levels), dtype=object)
            scale = family.parameters[family.scale_index]
            self._parameters = tuple(
                scale.along(self.names[0] if len(self.names) == 1 else "level", label)
                for label in self._labels
            )
        else:
            self._choose_reference(table, failures, reference, labels)
        self.design = self._design(table, labels)
        given = None if reference is None else self.one(reference, "reference").to_dict("records")[0]
        self.arguments = {"law": self.laws, "temperature_unit": temperature_unit, "reference": given}

    def _choose_reference(self, table: pd.DataFrame, failures: Floats, reference: Any, labels: Any) -> None:
        laws, values = [_LAWS[name] for name in self.laws], self._absolute(table, labels)
        for name, each in zip(self.names, values, strict=True):
            if np.ptp(each) == 0:
                raise DataError(f"every unit has the same {name}, so the data cannot tell its effect")
        if reference is None:
            weights = failures if failures.any() else None
            self._centres = [
                law.inverse(np.average(law.transform(x), weights=weights))
                for law, x in zip(laws, values, strict=True)
            ]
        else:
            self._centres = [x.item() for x in self._absolute(self.one(reference, "reference"), None)]
        size, zero = self._degree
        self.reference = {
            name: float(x / size - zero if law.thermal else x)
            for name, law, x in zip(self.names, laws, self._centres, strict=True)
        }
        coefficients = [Parameter(law.coefficient, positive=False) for law in laws]
        self._parameters = (
            Parameter("C"),
            *(
                p.along("stress", name) if coefficients.count(p) > 1 else p
                for p, name in zip(coefficients, self.names, strict=True)
            ),
        )

    def at(self, stress: Any) -> Conditions:
        """The design at new stresses, with their labels if there may be several."""
        table, index = self.table(stress, "stress")
        return Conditions(index, self._design(table, None))

    def one(self, stress: Any, role: str) -> pd.DataFrame:
        table = self.table(stress, role).rows
        if len(table) != 1:
            raise ValueError(f"{role} must be one value for each stress, not {stress!r}")
        return table

    def table(self, stress: Any, role: str) -> Labelled:
        """Stresses in any form that a user may give, with a column for each. `role` names them in errors."""
        if not isinstance(stress, Mapping | pd.DataFrame):
            values = (
                [stress] if len(self.names) == 1 else list(np.transpose(np.array(stress, object, ndmin=1)))
            )
            stress = dict(zip(self.names, values, strict=True)) if len(values) == len(self.names) else {}
        table, index = as_table(stress, role)
        if not set(self.names) <= set(table):
            raise ValueError(f"{role} needs a value for {' and '.join(self.names)}")
        return Labelled(table[self.names], index)

    def _design(self, table: pd.DataFrame, labels: Any) -> Design:
        if self.separate:
            members = indicators(self._labels, self._labelled(table), "Other stresses need a law")
            return Design(self._parameters, self._family.scale.sign * members, np.zeros(len(table)))
        parts = list(
            zip(map(_LAWS.__getitem__, self.laws), self._absolute(table, labels), self._centres, strict=True)
        )
        columns = [law.transform(x) - law.transform(centre) for law, x, centre in parts]
        offset = np.sum([law.offset(x) - law.offset(centre) for law, x, centre in parts], axis=0)
        return Design(self._parameters, np.column_stack([np.ones(len(table)), *columns]), offset)

    def _absolute(self, table: pd.DataFrame, labels: Any) -> list[Floats]:
        """Each stress as numbers, with temperatures in kelvin."""
        checks, (size, zero), columns = Checks(), self._degree, []
        numbers = [checks.numbers(table[name], name) for name in self.names]
        checks.raise_any(labels)
        for name, law, values in zip(self.names, self.laws, numbers, strict=True):
            columns.append((values + zero) * size if _LAWS[law].thermal else values)
            checks.refuse(~np.isfinite(values), name, "the value must be finite")
            if law != "exponential":
                least = "absolute zero" if _LAWS[law].thermal else "0"
                checks.refuse(columns[-1] <= 0, name, f"the {law} law needs a value above {least}")
        checks.raise_any(labels)
        return columns

    def _labelled(self, table: pd.DataFrame) -> list[Any]:
        cells = [
            [int(x) if isinstance(x, float) and x.is_integer() else x for x in table[name].tolist()]
            for name in self.names
        ]
        return cells[0] if len(cells) == 1 else [", ".join(map(str, row)) for row in zip(*cells, strict=True)]

    def meaning(self) -> Meaning:
        if self.separate:
            return {}
        return {
            "the law": " and ".join(self.laws),
            "the reference stress (in K, if a temperature)": [float(x) for x in self._centres],
        }

    def unit_of(self, name: str) -> str:
        """A temperature's. No other stress's unit is known."""
        if self.separate or not _LAWS[self.laws[self.names.index(name)]].thermal:
            return ""
        return "K" if self._temperature_unit == "K" else f"°{self._temperature_unit}"

    def scale_of(self, name: str) -> "StressScale":
        size, zero = self._degree if self.unit_of(name) else (1.0, 0.0)
        return StressScale(self.laws[self.names.index(name)], size, zero)

    def describe(self, stress: Any) -> str:
        """One value of each stress, in words."""
        values = self.table(stress, "stress").rows.to_dict("records")[0]
        return ", ".join(f"{assignment(name, x)} {self.unit_of(name)}".rstrip() for name, x in values.items())

    def __str__(self) -> str:
        if self.reference is None:
            return f"a separate life for each {' and '.join(self.names)}"
        laws = " and ".join(f"{law} law in {name}" for law, name in zip(self.laws, self.names, strict=True))
        reference = self.describe(self.reference)
        return f"{laws}\n  reference stress: {reference} (the parameter C is the scale there)"
