"""One population, one lifetime law."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.inference.search.landscapes.cured import CuredSample
from fuzzylife.inference.search.landscapes.single import SingleSample
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.laws.blends import CURED, cured
from fuzzylife.models.parts.covariates import Formulas, Regressed
from fuzzylife.models.parts.follow_up import end_of_test, short_follow_up, unbounded_by_truncation
from fuzzylife.models.parts.simulating import simulated
from fuzzylife.models.parts.stopping import takes_exact
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.results.result import Result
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
        "normal" (`mu`, `sigma`), "weibull3" (`location`, `scale`, `shape`), "chen" (`lam`, `beta`),
        "haupt_schabe" (`t0`, `beta`), "loglogistic", "inverse_weibull" or "birnbaum_saunders" (`scale`,
        `shape`), "gengamma" (`mu`, `sigma`, `q`), "gompertz" (`rate`, `shape`), "inverse_gaussian" (`mean`,
        `shape`) or "sev" (`mu`, `sigma`). Or a law of your own, from `fl.family`.
    formula
        Such as "temp + C(batch)". Its coefficients replace the family's scale, whose log they predict.
        Or a dict with a formula for any parameters, such as `{"scale": "temp", "shape": "C(batch)"}`.
        It may have an `offset(...)`; and groups, as in "age + (1 + age | patient)", which need `sample()`.
    group
        A covariate whose levels get partially pooled intercepts: the same as "(1 | group)" in the formula.
    cure
        Whether a share of the units, `cured`, never fails. The family is then the law of the others.
    priors
        From `fl.priors`, or as text, by parameter name. The rest get wide defaults that follow the time unit.
    fixed
        Values at which to hold parameters.
    likelihood
        For data from `fl.censoring`. "published" takes each row on its own, which is biased if survivors left
        at a very vague time: a FitWarning says so. "exact" allows for that, if a test's units share one law.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> model = fl.models.Lifetime(fl.datasets.load("batteries"), priors={"shape": fl.priors.Gamma(2, 1)})
    >>> model
    Weibull lifetimes: 23 units (23 fuzzy), in hundreds of hours
      scale ~ LogNormal(mu=3.248, sigma=2.5) (default)
      shape ~ Gamma(alpha=2, beta=1)
    >>> round(model.mle().params["shape"], 3)
    1.485
    """

    @public
    def __init__(
        self,
        data: Any,
        family: str | Family = "weibull",
        *,
        formula: Formulas | None = None,
        group: str | None = None,
        cure: bool = False,
        priors: Priors | None = None,
        fixed: Mapping[str, float] | None = None,
        likelihood: str = "published",
    ) -> None:
        if not isinstance(cure, bool | np.bool_):
            raise TypeError(f"cure must be True or False, not {cure!r}. For a known share, add fixed=")
        self._family, self._cure, data = family_named(family), bool(cure), as_lifedata(data)
        if cure and CURED.name in self._family.names:
            raise ValueError(f"the {self._family.name} law has a parameter named {CURED.name}: rename it")
        self._is_exact = takes_exact(data, likelihood)
        self._law = cured(self._family) if cure else self._family
        landscape = self._regress(
            data, [self._law], lambda kinds: self._one_sample(data, kinds), formula, group
        )
        super().__init__(data, landscape, priors, fixed)

    def _one_sample(self, data: LifeData, kinds: Any) -> SingleSample:
        """The likelihood, before any covariates."""
        return (CuredSample if self._cure else SingleSample)(data, self._family, kinds, exact=self._is_exact)

    @property
    def family(self) -> str:
        return self._family.name

    @public
    def simulate(self, size: int | None = None, *, seed: Seed = None, **params: Any) -> LifeData:
        """Exact lifetimes, from a test that stops as the data's did if they are from `fl.censoring`.

        `fl.simulation` has ways to blur them. Any other test with a cured share ends at the data's last time.

        Parameters
        ----------
        size
            How many units: by default, as many as the data have.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        params
            The parameters' values, by name.
        """
        return simulated(self, size, seed, params, end_of_test(self._data) if self._cure else np.inf)

    def _caveats(self) -> list[str]:
        may_be_unbounded = self._data.right_truncation is not None and self._has_mle()
        return super()._caveats() + (
            unbounded_by_truncation(self._peak, self._data) if may_be_unbounded else []
        )

    def _doubts_about(self, fit: Result[Any]) -> list[str]:
        return short_follow_up(fit, self._data) if self._cure and CURED.name not in self.fixed else []

    def _arguments(self) -> dict[str, Any]:
        return {
            "family": self.family,
            "formula": self.formula,
            "group": self._covariates and self._covariates.group,
            **({"cure": True} if self._cure else {}),
            **self._likelihood_argument,
        }

    def _title(self) -> str:
        cure = " with a cured share" * self._cure
        return f"{self._family.title} lifetimes{cure}: {self._sample_in_words()}{self._covariates or ''}"
