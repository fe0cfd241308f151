"""One population, one lifetime law."""

from collections.abc import Mapping
from typing import Any

from fuzzylife import simulation
from fuzzylife.data.lifedata import LifeData, describe_sample
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.schemes.single import SingleSample
from fuzzylife.models.covariates import Regressed, simulate_each_unit
from fuzzylife.priors.choice import Priors
from fuzzylife.running.seeds import Seed


class Lifetime(Regressed):
    """Independent lifetimes from one law, each known exactly, fuzzily, within an interval, or censored.

    A row's likelihood is Zadeh's (1968) probability of a fuzzy event, ∫ μ(t) f(t) dt. It assumes that how a
    time was blurred or censored says nothing more about the parameters. Causes are not used.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    family
        "exponential" (`mean`), "weibull" (`scale`, `shape`), "gamma" (`shape`, `rate`), "lognormal" or
        "normal" (`mu`, `sigma`), "weibull3" (`location`, `scale`, `shape`), "chen" (`lam`, `beta`) or
        "haupt_schabe" (`t0`, `beta`). Or a law of your own, from `fl.family`.
    formula
        Such as "temp + C(batch)". Its coefficients replace the family's scale, whose log they predict.
    group
        A covariate whose levels get partially pooled intercepts. Only `sample()` can fit them.
    priors
        From `fl.priors`, or as text, by parameter name. The rest get wide defaults that follow the time unit.
    fixed
        Values at which to hold parameters.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> model = fl.models.Lifetime(fl.datasets.load("batteries"), priors={"shape": fl.priors.Gamma(2, 1)})
    >>> model
    Weibull lifetimes: 23 units (23 fuzzy)
      scale ~ LogNormal(mu=3.248, sigma=2.5) (default)
      shape ~ Gamma(alpha=2, beta=1)
    >>> round(model.mle().params["shape"], 3)
    1.485
    """

    def __init__(
        self,
        data: Any,
        family: str | Family = "weibull",
        *,
        formula: str | None = None,
        group: str | None = None,
        priors: Priors | None = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        self._family, data = family_named(family), as_lifedata(data)
        scheme = self._regress(
            data, [self._family], lambda kinds: self._one_sample(data, kinds), formula, group
        )
        super().__init__(data, scheme, priors, fixed)

    def _one_sample(self, data: LifeData, kinds: Any) -> SingleSample:
        """The likelihood, before any covariates."""
        return SingleSample(data, self._family, kinds)

    @property
    def family(self) -> str:
        return self._family.name

    def simulate(self, size: int | None = None, *, seed: Seed = None, **params: Any) -> LifeData:
        """Exact lifetimes from the law at `params`: by default, as many as the data have units.

        `fl.simulation` has ways to blur them.
        """
        if self._covariates:
            return simulate_each_unit(self._subject, size, seed, params)
        return simulation.lifetimes(self._units(size), self._family, seed=seed, **{**self.fixed, **params})

    def _arguments(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "formula": self.formula,
            "group": self._covariates and self._covariates.group,
        }

    def _title(self) -> str:
        return f"{self._family.title} lifetimes: {describe_sample(self._data)}{self._covariates or ''}"
