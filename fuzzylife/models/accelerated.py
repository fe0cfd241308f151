"""Accelerated life tests: what constant and stepped stresses share, and the first of them."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from fuzzylife.data.formulas.grouping import column
from fuzzylife.data.lifedata import LifeData, changed, row_labels
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.errors import DataError
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.inference.search.landscapes.regression import Regression
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.laws.stretched import is_stretched, stretched
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.models.parts.simulating import simulated
from fuzzylife.models.parts.stopping import takes_exact
from fuzzylife.models.parts.stress import Stress
from fuzzylife.predictions.conditions import Conditions, Factors
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed


class Accelerated(BuiltIn):
    """A model whose predictions take `stress=`."""

    _stress: Stress
    _family: Family
    _use: Any = None

    @property
    def family(self) -> str:
        return self._family.name

    @property
    def reference(self) -> dict[str, float] | None:
        """The stress at which `C` is the scale."""
        return self._stress.reference and dict(self._stress.reference)

    @property
    def use(self) -> dict[str, Any] | None:
        return self._use and dict(self._use)

    def _set_use(self, use: Any) -> None:
        if use is not None:
            self._use = self._stress.one(use, "use").to_dict("records")[0]
            self._stress.at(self._use)  # refuses a bad one now

    def _anchored(self, fixed: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
        """A scale that was added to the family is 1 at the reference stress, or at the first level."""
        if not is_stretched(self._family) or not isinstance(fixed or {}, Mapping):
            return fixed
        return {self._stress.design.parameters[0].name: 1.0, **(fixed or {})}

    def _acceleration(self, stress: Any, use: Any) -> Factors:
        if use is None and self._use is None:
            raise ValueError("an acceleration factor needs the use stress: give use=")
        usual = self._stress.at(self._use if use is None else self._stress.one(use, "use")).design
        table = self._stress.levels if stress is None else self._stress.table(stress, "stress").rows
        index, raised, _ = self._stress.at({name: table[name].tolist() for name in table})
        ratio = Design(raised.parameters, usual.matrix - raised.matrix, usual.offset - raised.offset)
        names = [self._target.names.index(parameter.name) for parameter in ratio.parameters]
        return Factors(index, Quantity(lambda params: ratio.predict(params[:, names]), np.exp, "log"))

    def _own_meaning(self) -> Meaning:
        return self._stress.meaning()

    def _arguments(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "use": self._use,
            **self._stress.arguments,
            **self._likelihood_argument,
        }

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None, **arguments: Any) -> Self:
        return super()._remade(data, priors, reference=self.reference, **arguments)

    def _used(self) -> str:
        return "" if self._use is None else f"\n  use stress: {self._stress.describe(self._use)}"


def stretching(name: str | Family) -> Family:
    """The family, with a scale that stretches every life alike, or every life past its location."""
    family = family_named(name)
    return family if family.scale.stretches or family.law.whole.origin is not None else stretched(family)


class AcceleratedLife(Accelerated):
    """Units tested at constant stresses, after Shafiq (2016), sections 4.1 and 4.2.

    Stress multiplies every lifetime by a factor, and leaves the family's shape alone. With S0 the reference
    stress, the scale is `C` times, for each stress S:

    - "power": (S / S0)^-`A`
    - "arrhenius": exp(`Ea` (1 / S - 1 / S0) / k), with `Ea` in eV
    - "eyring": the same, times S0 / S
    - "exponential": exp(-`B` (S - S0))

    Or, with "separate", each level has a scale of its own.

    Under `weibull3` the factor is on the life past the location. A family with no parameter that stretches
    life, such as `normal` or `chen`, keeps all its parameters: they are its law at S0, and `C` is 1.

    Parameters
    ----------
    data
        LifeData, or a DataFrame.
    stress
        A covariate's name, a list of names, or one value for each row.
    law
        One name, or one for each stress.
    temperature_unit
        "C", "K" or "F". The arrhenius and eyring laws require it.
    use
        The stress at which to predict, unless a prediction gives `stress=`.
    reference
        S0. By default the failures' mean stress on the law's own scale: geometric, for the power law.
    family, priors, fixed, likelihood
        As for `Lifetime`.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> data = fl.datasets.load("imotor")
    >>> model = fl.models.AcceleratedLife(data, "temp_c", "arrhenius", temperature_unit="C", use=130)
    >>> round(model.mle().params["Ea"], 3), round(model.mle().quantile(0.1)["estimate"].item())
    (0.838, 22797)
    """

    @public
    def __init__(
        self,
        data: Any,
        stress: Any,
        law: str | Sequence[str] | None = "power",
        family: str | Family = "weibull",
        *,
        temperature_unit: str | None = None,
        use: Any = None,
        reference: Any = None,
        priors: Priors | None = None,
        fixed: Mapping[str, Any] | None = None,
        likelihood: str = "published",
    ) -> None:
        data, self._family = as_lifedata(data), stretching(family)
        names = [stress] if isinstance(stress, str) else pd.Series(np.atleast_1d(stress)).tolist()
        if len(names) == len(data) and not all(
            isinstance(name, str) and name in data.covariates for name in names
        ):
            data, names = changed(data, covariates=data.covariates.assign(stress=names)), ["stress"]
        if not names or len(set(names)) < len(names) or not isinstance(names[0], str):
            raise DataError(f"stress must name covariates, or have a value for each of the {len(data)} rows")
        table = pd.DataFrame({name: column(data, name) for name in names})
        failures = (data.count * ~data.censored).astype(float)
        self._stress = Stress(
            table, failures, law, self._family, temperature_unit, reference, row_labels(data)
        )
        self._set_use(use)
        self._is_exact = exact = takes_exact(data, likelihood)
        landscape = Regression(
            lambda kinds: SingleSample(data, self._family, kinds, exact=exact), self._stress.design
        )
        super().__init__(data, landscape, priors, self._anchored(fixed))

    @public
    def simulate(self, *, seed: Seed = None, **params: Any) -> LifeData:  # type: ignore[override]
        """Exact lifetimes at `params` of the data's units, each at its own stress, and stopped as they were.

        Parameters
        ----------
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        """
        return simulated(self, None, seed, params)

    def _arguments(self) -> dict[str, Any]:
        return {**super()._arguments(), "stress": self._stress.names}

    def _columns(self) -> list[str]:
        return self._stress.names

    def _conditions(self, stress: Any = None) -> Conditions | None:  # type: ignore[override]
        if stress is None and self._use is None:
            raise ValueError("the life depends on the stress: give stress= here, or use= to the model")
        return self._stress.at(self._use if stress is None else stress)

    def _design_for(self, table: pd.DataFrame, new_groups: tuple[str, ...]) -> Design:
        return self._stress.at(table).design

    def _title(self) -> str:
        kind = f"{self._family.title} accelerated life"
        return f"{kind}: {self._sample_in_words()}\n  {self._stress}{self._used()}"
