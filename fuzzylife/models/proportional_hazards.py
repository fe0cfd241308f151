"""Covariates that multiply the hazard."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.inference.bayes.prior_draws import PriorDraws
from fuzzylife.inference.search.landscapes.proportional import ProportionalSample
from fuzzylife.likelihoods.families import FAMILIES, family_named
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.likelihoods.laws.baselines import PIECEWISE, SPLINE, falling_splines, piecewise, spline
from fuzzylife.likelihoods.laws.proportional import multiplier_of, proportional
from fuzzylife.models.parts.covariates import Regressed
from fuzzylife.models.parts.knots import in_words, piecewise_knots, spline_knots
from fuzzylife.models.parts.stopping import takes_exact
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.running.seeds import Seed
from fuzzylife.running.warning import warn

_INTERCEPT, _USUAL_KNOTS = "Intercept", 2
_FAR = 1.0  # a log hazard ratio, between the baseline and the nearest unit


class ProportionalHazards(Regressed):
    """Cox's (1972) regression with a parametric baseline: H(t) = H₀(t) exp(η).

    The coefficients of η are log hazard ratios, and `fit.ratios()` gives the ratios themselves.

    Parameters
    ----------
    data
        LifeData, or a DataFrame that `fl.read` accepts.
    formula
        Such as "age + C(treatment)". "1" fits the baseline alone.
    baseline
        "spline" is Royston and Parmar's (2002): log H₀ is a natural cubic spline in log t. "piecewise" has a
        constant hazard between knots. Or any family that `Lifetime` takes.
    knots
        How many inner knots to put at equal quantiles of the failures' log times; or a list of their times.
        A spline's outer knots are the first and last failures, unless `{"inner": [...], "outer": [a, b]}`
        gives them.
    priors, fixed, likelihood
        As for `Lifetime`.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> model = fl.models.ProportionalHazards(fl.datasets.load("ifluid"), "voltage", knots=1)
    >>> round(model.mle().params["voltage"], 2)
    0.45
    """

    _is_anchored = False  # a model that is remade holds what it held, whatever its new priors

    @public
    def __init__(
        self,
        data: Any,
        formula: str,
        baseline: str | Family = SPLINE,
        knots: Any = _USUAL_KNOTS,
        *,
        priors: Priors | None = None,
        fixed: Mapping[str, Any] | None = None,
        likelihood: str = "published",
    ) -> None:
        if not isinstance(formula, str):
            raise TypeError(f'formula must be text, such as "age + C(sex)" or "1", not {formula!r}')
        data = as_lifedata(data)
        self._baseline, self._knots, law = _baseline_from(data, baseline, knots)
        self._is_exact = exact = takes_exact(data, likelihood)
        samples: list[ProportionalSample] = []

        def inner(kinds: Any) -> ProportionalSample:
            samples.append(ProportionalSample(data, law, self._baseline, kinds, exact))
            return samples[-1]

        landscape = self._regress(data, [law], inner, formula)
        if _INTERCEPT not in (parameter.name for parameter in landscape.parameters):
            raise ValueError(
                "the formula needs its intercept, which is the baseline's level: drop the 0 or -1"
            )
        if not self._is_anchored and all(isinstance(each or {}, Mapping) for each in (priors, fixed)):
            fixed = {**self._anchor(samples[-1], priors or {}, fixed or {}), **(fixed or {})}
        super().__init__(data, landscape, priors, fixed)
        self._is_anchored = True

    def _anchor(
        self, sample: ProportionalSample, priors: Priors, fixed: Mapping[str, Any]
    ) -> dict[str, float]:
        """A family has a level of its own, so beside an intercept one of the two is held.

        Where a parameter just multiplies the hazard, the fit is the same whichever it is. Holding that one
        keeps the baseline among the data, even if the covariates are far from 0.
        """
        if self._baseline is None or _INTERCEPT in fixed:
            return {}
        if (name := multiplier_of(self._baseline)) and name not in {*priors, *fixed}:
            return {name: float(sample.usual[self._baseline.names.index(name)])}
        return {} if _INTERCEPT in priors else {_INTERCEPT: 0.0}

    @property
    def family(self) -> str:
        """The baseline's name."""
        return (self._baseline or self._likelihood.families[0]).name

    @property
    def _jumps(self) -> tuple[float, ...]:
        return self._knots if self.family == PIECEWISE else ()

    @public
    def sample_prior(self, draws: int = 4000, *, seed: Seed = None) -> PriorDraws[Self]:
        """What the priors alone predict, from so many `draws`. `seed` fixes them."""
        fit = super().sample_prior(draws, seed=seed)
        for doubt in () if self._baseline else self._doubts_about(fit):
            warn(doubt)
        return fit

    @property
    def _rests_on_origin(self) -> bool:
        """Whether the fit would change if a covariate's zero, or a factor's first level, did."""
        if self._baseline is None or multiplier_of(self._baseline) or not self._columns():
            return False
        return _INTERCEPT in self.fixed

    def _doubts_about(self, fit: Result[Any]) -> list[str]:
        if self._baseline is None and self.family == SPLINE and fit._estimator.draws is not None:
            draws = dict(zip(self._target.names, fit._estimator.draws.T, strict=True))
            return falling_splines(self._likelihood.families[0], draws)
        if not self._rests_on_origin:
            return []
        eta = (
            np.log(self._likelihood.laws.map(fit._estimator.params[None])[0, :, -1]) - self.fixed[_INTERCEPT]
        )
        if eta.min() < _FAR and eta.max() > -_FAR:
            return []
        return [
            f"the {self.family} law holds only where every covariate is 0, which is far from these units, "
            "and the fit depends on that: centre them, as with center(x), or take a spline"
        ]

    def _own_meaning(self) -> Meaning:
        return {**super()._own_meaning(), **({"the knots": in_words(self._knots)} if self._knots else {})}

    def _arguments(self) -> dict[str, Any]:
        arguments: dict[str, Any] = {
            "formula": self.formula,
            "baseline": self.family,
            **self._likelihood_argument,
        }
        if self._baseline:
            return arguments
        knots = list(self._knots)
        is_spline = self.family == SPLINE
        return arguments | {
            "knots": {"inner": knots[1:-1], "outer": [knots[0], knots[-1]]} if is_spline else knots
        }

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None, **arguments: Any) -> Self:
        return super()._remade(data, priors, **{"baseline": self._baseline or self.family, **arguments})

    def _title(self) -> str:
        name = self._baseline.title if self._baseline else self.family
        knots = f"\n  knots at {in_words(self._knots)}" * bool(self._knots)
        origin = "\n  the baseline is the law where every covariate is 0, or at its first level"
        return (
            f"Proportional hazards, {name} baseline: {self._sample_in_words()}{self._covariates}{knots}"
            + origin * self._rests_on_origin
        )


def _baseline_from(
    data: LifeData, baseline: str | Family, knots: Any
) -> tuple[Family | None, tuple[float, ...], Family]:
    """The baseline's family or else its knots; and the law, with its level."""
    name = baseline.lower() if isinstance(baseline, str) else None
    if name == SPLINE:
        return None, (times := spline_knots(data, knots)), spline(times)
    if name == PIECEWISE:
        return None, (times := piecewise_knots(data, knots)), piecewise(times)
    if not (isinstance(baseline, Family) or name in FAMILIES):
        raise ValueError(
            f"unknown baseline {baseline!r}: choose from {', '.join([SPLINE, PIECEWISE, *FAMILIES])}"
        )
    family = family_named(baseline)
    if not (isinstance(knots, int) and knots == _USUAL_KNOTS):
        raise ValueError(f"knots= is for a spline or a piecewise baseline: the {family.name} law has none")
    return family, (), proportional(family)
