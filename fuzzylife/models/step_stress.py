"""An accelerated life test whose stress changes at set times."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import typical_times
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import DataError, plain_numbers
from fuzzylife.inference.search.landscapes.stepped import Stepped
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.accelerated import Accelerated, stretching
from fuzzylife.models.parts.stopping import takes_exact
from fuzzylife.models.parts.stress import SEPARATE, Stress
from fuzzylife.predictions.conditions import Conditions
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public


class StepStress(Accelerated):
    """A step-stress test under cumulative exposure, after Shafiq (2016), section 4.3.

    A unit ages at the rate 1 / scale of the current step, and keeps the age that it has gained. A fuzzy time
    that straddles a change is integrated across it. A failure exactly at a change belongs to the later step.

    Predictions are for the test itself, unless there is a `use`, or a constant `step=` or `stress=`.

    Parameters
    ----------
    data
        As for `Lifetime`. Times count from the start of the test.
    changes
        The times at which the stress changes.
    family
        "exponential", "weibull", "gamma" or "lognormal".
    stress
        The stress in each step, or a dict of such lists. Without it, each step has a scale of its own.
    law, temperature_unit, use, reference
        As for `AcceleratedLife`. The law is "power" unless it is given.
    priors, fixed, likelihood
        As for `Lifetime`.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> fit = fl.models.StepStress([4, 9, 11, 12, 14], changes=[10]).mle()
    >>> round(fit.params["mean[1]"], 3), round(fit.params["mean[2]"], 3)
    (21.5, 2.333)
    """

    @public
    def __init__(
        self,
        data: Any,
        changes: ArrayLike,
        family: str | Family = "exponential",
        *,
        stress: Any = None,
        law: str | Sequence[str] | None = None,
        temperature_unit: str | None = None,
        use: Any = None,
        reference: Any = None,
        priors: Priors | None = None,
        fixed: Mapping[str, Any] | None = None,
        likelihood: str = "published",
    ) -> None:
        data, self._family = as_lifedata(data), stretching(family)
        self._changes = times = np.atleast_1d(plain_numbers(changes, "changes"))
        if (
            times.ndim != 1
            or not len(times)
            or not (np.isfinite(times) & (np.diff(times, prepend=0) > 0)).all()
        ):
            raise DataError(f"changes must be rising times above 0, not {changes!r}")
        steps = pd.RangeIndex(1, len(times) + 2)
        if stress is None and law not in (None, SEPARATE):
            raise ValueError("a law needs the stress in each step: give stress=")
        columns = (
            {"step": steps}
            if stress is None
            else stress
            if isinstance(stress, Mapping)
            else {"stress": stress}
        )
        if not columns or any(np.shape(values) != (len(steps),) for values in columns.values()):
            raise DataError(f"stress needs a value for each of the {len(steps)} steps, not {stress!r}")
        table = pd.DataFrame({name: list(values) for name, values in columns.items()})
        self._steps = table.to_dict("list")
        step_of = np.searchsorted(times, typical_times(data), side="right")
        failures = np.bincount(step_of, data.count * ~data.censored, len(steps))
        law = SEPARATE if stress is None else law or "power"
        self._stress = Stress(table, failures, law, self._family, temperature_unit, reference, steps)
        self._set_use(use)
        self._is_exact = exact = takes_exact(data, likelihood)
        super().__init__(
            data,
            Stepped(data, self._family, times, self._stress.design, exact),
            priors,
            self._anchored(fixed),
        )

    @property
    def changes(self) -> list[float]:
        return self._changes.tolist()

    def _condition_columns(self) -> list[str]:
        return self._stress.names

    def _conditions(self, stress: Any = None, step: Any = None) -> Conditions | None:
        if step is not None:
            if stress is not None or not np.isin(step, np.arange(1, len(self._changes) + 2)).all():
                raise ValueError(
                    f"give step= as a number from 1 to {len(self._changes) + 1}, or stress=, not both"
                )
            index = pd.Index(step, name="step") if np.ndim(step) else None
            return Conditions(index, self._stress.design[np.array(step, int, ndmin=1) - 1])
        stress = self._use if stress is None else stress
        return None if stress is None else self._stress.at(stress)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "changes": self.changes, "stress": self._steps}

    def _title(self) -> str:
        changes = ", ".join(f"{t:g}" for t in self._changes)
        kind = f"{self._family.title} step-stress test"
        return f"{kind}: {self._sample_in_words()}; changes at {changes}\n  {self._stress}{self._used()}"
