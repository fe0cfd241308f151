"""What every model can do, given its likelihood."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.bootstrap import Bootstrap, bootstrap
from fuzzylife.inference.mle import MAP, MLE
from fuzzylife.inference.posterior import Posterior, sample
from fuzzylife.inference.running import Seed
from fuzzylife.inference.target import Target
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import default_prior, suited

Priors = Mapping[str, Prior | str]


class Model:
    """Data, a likelihood and priors. A model never changes; each fit returns a result."""

    def __init__(
        self, data: LifeData, scheme: Scheme, priors: Priors | None, fixed: Mapping[str, float] | None
    ) -> None:
        self._data, self._scheme = data, scheme
        chosen, held = self._known(priors, "priors"), self._checked(self._known(fixed, "fixed"))
        if both := chosen.keys() & held.keys():
            raise ValueError(f"{min(both)} is fixed and has a prior: give one or the other")
        everything = {
            parameter.name: suited(chosen[parameter.name], parameter)
            if parameter.name in chosen
            else default_prior(parameter, *plausible)
            for parameter, plausible in zip(scheme.parameters, scheme.plausible(), strict=True)
            if parameter.name not in held
        }
        self._defaults = [name for name in everything if name not in chosen]
        self._target = Target(scheme, everything, held)

    @property
    def data(self) -> LifeData:
        return self._data

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each free parameter, defaults included."""
        return dict(self._target.priors)

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._target.fixed)

    def sample(
        self,
        draws: int = 1000,
        *,
        tune: int = 500,
        chains: int = 4,
        cores: int | None = None,
        target_accept: float = 0.8,
        seed: Seed = None,
        progress: bool = True,
    ) -> Posterior:
        """The posterior, by NUTS. A FitWarning says so if R-hat, ESS or divergences are bad."""
        return sample(
            self,
            self._target,
            self._defaults,
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores,
            target_accept=target_accept,
            seed=seed,
            progress=progress,
        )

    def mle(self) -> MLE:
        """The maximum-likelihood estimate, or a NoEstimateError that says why there is none."""
        return MLE(self, self._target)

    def map(self) -> MAP:
        """The posterior mode."""
        return MAP(self, self._target)

    def bootstrap(self, replicates: int = 2000, *, seed: Seed = None, progress: bool = True) -> Bootstrap:
        """The MLE, refitted on units drawn with replacement."""
        return bootstrap(self, self._target, replicates, seed, progress)

    def loglik(self, **params: float) -> Floats:
        """Each row's log-likelihood, times its count. Fixed parameters may be left out."""
        return (
            self._scheme.unit_terms(self._complete(params))[0, 0, self._scheme.distinct_row()]
            * self._data.count
        )

    def build(self) -> Any:
        """A new `pm.Model` with the priors and the observed variable `lifetime`."""
        from fuzzylife.inference import nuts

        return nuts.build(self._target)

    def _known(self, values: Mapping[str, Any] | None, role: str) -> dict[str, Any]:
        names = [parameter.name for parameter in self._scheme.parameters]
        if values is not None and not isinstance(values, Mapping):
            raise TypeError(f"{role} must be a dict by parameter name ({', '.join(names)}), not {values!r}")
        for name in values or ():
            if name not in names:
                raise ValueError(f"{role} names {name!r}, but the parameters are {', '.join(names)}")
        return dict(values or {})

    def _checked(self, values: dict[str, Any]) -> dict[str, float]:
        for name, positive in self._scheme.parameters:
            value = values.get(name, 1.0)
            value = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
            if not isinstance(value, Real) or not math.isfinite(value) or (positive and value <= 0):
                raise ValueError(f"{name} must be a finite{' positive' * positive} number, not {value!r}")
        return {name: float(value) for name, value in values.items()}

    def _complete(self, params: Mapping[str, float]) -> Floats:
        """One set of parameters, from the user's and the fixed ones."""
        values = {**self._target.fixed, **self._checked(self._known(params, "the call"))}
        if missing := [name for name in self._target.names if name not in values]:
            raise ValueError(f"give a value for {' and '.join(missing)}")
        return np.array([[values[name] for name in self._target.names]])

    def _title(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._text(priors=True)

    def _text(self, priors: bool) -> str:
        lines = [self._title()]
        for name in self._target.names:
            if name in self._target.fixed:
                lines.append(f"  {name} = {self._target.fixed[name]:g} (fixed)")
            elif priors:
                lines.append(
                    f"  {name} ~ {self._target.priors[name]}" + " (default)" * (name in self._defaults)
                )
        return "\n".join(lines)
