"""What every model can do, given its likelihood."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife import simulation
from fuzzylife.data.lifedata import LifeData
from fuzzylife.data.stored import plain
from fuzzylife.errors import NoEstimateError, whole_number
from fuzzylife.fuzzy.array import Floats
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.bayes.prior_draws import PriorDraws, draw_from_priors
from fuzzylife.inference.bayes.quadrature import Quadrature, place_grid
from fuzzylife.inference.bayes.sampling import check_posterior, sample
from fuzzylife.inference.classical.bootstrap import Bootstrap, bootstrap
from fuzzylife.inference.classical.mle import MAP, MLE
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results.display import as_html
from fuzzylife.inference.search.mode import Mode, find_mode
from fuzzylife.inference.search.target import Target
from fuzzylife.likelihoods.families import family_named
from fuzzylife.likelihoods.schemes.base import Scheme, View
from fuzzylife.likelihoods.schemes.design import Design
from fuzzylife.likelihoods.schemes.naming import by_name, numbers_by_name, one_set
from fuzzylife.likelihoods.schemes.regression import Regression
from fuzzylife.likelihoods.schemes.single import SingleSample
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import default_prior, suited
from fuzzylife.priors.life import BLife
from fuzzylife.priors.text import parse
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import warn
from fuzzylife.running.workers import Workers

Fit = TypeVar("Fit")
Priors = Mapping[str, Prior | str | Sequence[Prior | str]]
_ONE_POPULATION = 'a prior on the life is given as {"life": BLife(...)}, to one population with no covariates'


class Model:
    """Data, a likelihood and priors. A model never changes; each fit returns a result."""

    def __init__(
        self, data: LifeData, scheme: Scheme, priors: Priors | None, fixed: Mapping[str, float] | None
    ) -> None:
        self._data, self._scheme = data, scheme
        chosen, held = (
            self._named_priors(priors),
            numbers_by_name(scheme.parameters, fixed, "fixed"),
        )
        # A prior for every cause may stand beside one cause's fixed value.
        named = {*(priors or ()), *(chosen if "life" in (priors or ()) else ())}
        if both := chosen.keys() & held.keys() & named or {*(priors or ())} & {*(fixed or ())}:
            raise ValueError(f"{min(both)} is fixed and has a prior: give one or the other")
        everything = {
            parameter.name: suited(chosen[parameter.name], parameter)
            if parameter.name in chosen
            else default_prior(parameter, *plausible)
            for parameter, plausible in zip(scheme.parameters, scheme.plausible(), strict=True)
            if parameter.name not in held
        }
        for name, prior in everything.items():
            if isinstance(prior, BLife):
                if not isinstance(scheme, SingleSample) or name != scheme.family.scale.name:
                    raise ValueError(_ONE_POPULATION)
                everything[name] = prior._settled(scheme.family, held)
        self._pooled = [scheme.parameters[i].name for i in scheme.pooling.members] if scheme.pooling else []
        if own := {*chosen, *held} & {*self._pooled}:
            raise ValueError(f"{min(own)} is pooled: give a prior or a value to {scheme.parameters[-1].name}")
        self._defaults = [name for name in everything if name not in {*chosen, *self._pooled}]
        self._target = Target(scheme, everything, held)

    def _named_priors(self, priors: Priors | None) -> dict[str, Any]:
        """By parameter. "life" stands for the scale."""
        scheme, names = self._scheme, [parameter.stem for parameter in self._scheme.parameters]
        if isinstance(priors, Mapping) and "life" in priors and "life" not in names:
            life = parse(given) if isinstance(given := priors["life"], str) else given
            if not (isinstance(scheme, SingleSample) and isinstance(life, BLife)):
                raise ValueError(_ONE_POPULATION)
            scale = scheme.family.scale.name
            if scale in priors:
                raise ValueError(f"a prior on the life takes the place of {scale}'s: give one or the other")
            priors = {scale if name == "life" else name: prior for name, prior in priors.items()}
        return by_name(scheme.parameters, priors, "priors")

    @property
    def data(self) -> LifeData:
        return self._data

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each free parameter, defaults included."""
        return {name: prior for name, prior in self._target.priors.items() if name not in self._pooled}

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._target.fixed)

    @property
    def notes(self) -> list[str]:
        """What of the data the model leaves out, and any doubt about how they were read."""
        data, notes = self._data, list(self._data._origin.notes)
        if unused := [column for column in data.covariates if column not in self._columns()]:
            notes.append(f"the fit does not use these columns: {', '.join(map(repr, unused))}")
        if data.cause is not None and not hasattr(self, "causes"):
            notes.append("the fit takes all causes of failure as one")
        return notes + self._doubts()

    def sample(
        self,
        draws: int = 1000,
        *,
        tune: int = 500,
        chains: int = 4,
        cores: int | None = None,
        target_accept: float | None = None,
        sampler: str = "nuts",
        seed: Seed = None,
        progress: bool = True,
    ) -> Posterior:
        """The posterior. A FitWarning says so if R-hat, ESS or divergences are bad.

        `sampler` is "nuts", or "gibbs" for Bundel and Tomer's Metropolis-within-Gibbs. Unless it is given,
        `target_accept` is 0.8, and a run that diverges is repeated at 0.95.
        """
        posterior = sample(
            self,
            self._target,
            sampler=sampler,
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores,
            target_accept=target_accept,
            seed=seed,
            progress=progress,
        )
        return self._with_caveats(posterior)

    def sample_prior(self, draws: int = 4000, *, seed: Seed = None) -> PriorDraws:
        """What the priors alone predict. It has a fit's predictions, and a `check()` against the data."""
        seed = settle_seed(seed)
        values = draw_from_priors(self._target, whole_number(draws, "draws", 4), np.random.default_rng(seed))
        return PriorDraws(self, self._target, values, seed)

    def integrate(self) -> Quadrature:
        """The posterior of one or two free parameters, by quadrature: quick, with no Monte Carlo error."""
        self._require_unpooled("integrate()")
        if len(self._target.free) > 2:
            raise ValueError(f"a grid cannot hold {len(self._target.free)} free parameters: use sample()")
        check_posterior(self, self._target)
        return self._with_caveats(Quadrature(self, self._target, *place_grid(self._target)))

    def mle(self) -> MLE:
        """The maximum-likelihood estimate, or a NoEstimateError that says why there is none."""
        return self._with_caveats(MLE(self, *self._peak))

    def map(self) -> MAP:
        """The posterior mode."""
        self._require_unpooled("map()")
        return self._with_caveats(MAP(self, self._target, find_mode(self._target)))

    def bootstrap(
        self, replicates: int = 2000, *, seed: Seed = None, progress: bool = True, workers: Workers = None
    ) -> Bootstrap:
        """The MLE, refitted on units drawn with replacement.

        `workers` is a number of processes or a `distributed.Client`. By default a long run takes every core.
        """
        return self._with_caveats(bootstrap(self, *self._peak, replicates, seed, progress, workers))

    def fuzzy_estimate(
        self, alphas: ArrayLike | None = None, *, estimator: str | None = None, stop: str | None = None
    ) -> FuzzyEstimate:
        """The classical estimates as fuzzy numbers, by the extension principle.

        Parameters
        ----------
        alphas
            The levels: by default 0, 0.1, …, 1. 0 and 1 are always included.
        estimator
            "mle"; or for a complete sample, "unbiased" (normal, lognormal), "moments" (gamma, and weibull3's
            default) or "corrected-moments" (gamma).
        stop
            "given": survivors stop at their own time, and those with the same fuzzy time stop together.
            "last-failure": they stop at the last failure under their conditions, as in `TypeIICensored`.
        """
        self._require_unpooled("a fuzzy estimate")
        estimate = FuzzyEstimate(self, self._target, alphas, estimator, stop or self._usual_stop())
        self._warn_of_doubts()
        return estimate

    def _warn_of_doubts(self) -> None:
        """For estimates that do not use the likelihood, and so have none of its caveats."""
        for doubt in self._doubts():
            warn(doubt)

    def _doubts(self) -> list[str]:
        """The reader's, but for those about a column that the model uses."""
        return [doubt.message for doubt in self._data._origin.doubts if doubt.column not in self._columns()]

    def _caveats(self) -> list[str]:
        """What a user must know of any fit of this model to these data."""
        return self._doubts()

    def _with_caveats(self, fit: Fit) -> Fit:
        for caveat in self._caveats():
            warn(caveat)
        return fit

    def _usual_stop(self) -> str:
        return "given"

    def _test_groups(self) -> Any:
        """For each row, a number that is equal where the conditions are."""
        columns = [name for name in self._columns() if name]
        table = self._data.covariates
        return (
            table.groupby(columns, observed=True).ngroup().to_numpy()
            if columns
            else np.zeros(len(table), int)
        )

    def _is_positive(self) -> bool:
        """Whether every law's support starts at 0, or at a parameter."""
        families: Any = getattr(self, "family", {})
        return all(
            family_named(name).positive
            for name in (families.values() if isinstance(families, dict) else [families])
        )

    def _by_time_on_test(self, box: Floats) -> bool:
        """Whether, within this box, each parameter is an exponential mean: time on test over failures."""
        return getattr(self, "family", "") == "exponential" and not self._columns() and not self.fixed

    def _directions(self, box: Floats) -> dict[str, Any]:
        """For each parameter whose MLE is surely monotone, its direction in each row's time: 1, -1 or 0."""
        return dict.fromkeys(self._target.names, 1) if self._by_time_on_test(box) else {}

    @functools.cached_property
    def _peak(self) -> tuple[Target, Mode]:
        """The likelihood alone, and its maximum."""
        self._require_unpooled("the MLE")
        likelihood = self._target.flattened()
        return likelihood, find_mode(likelihood)

    def _require_unpooled(self, method: str) -> None:
        if self._pooled:
            raise NoEstimateError(
                f"{method} cannot pool groups: use sample(), or put the group in the formula as a category"
            )

    def _has_mle(self) -> bool:
        try:
            return bool(self._peak)
        except NoEstimateError:
            return False

    def loglik(self, **params: Any) -> Floats:
        """Each row's log-likelihood, times its count. Fixed parameters may be left out."""
        return (
            self._scheme.unit_terms(self._complete(params))[0, 0, self._scheme.distinct_row()]
            * self._data.count
        )

    def build(self) -> Any:
        """A new `pm.Model` with the priors and the observed variable `lifetime`."""
        from fuzzylife.inference.bayes.pymc_model import build

        return build(self._target)

    def _complete(self, params: Mapping[str, Any]) -> Floats:
        """One set of parameters, from the user's and the fixed ones."""
        return one_set(self._scheme.parameters, params, self._target.fixed)

    def _units(self, size: int | None) -> int:
        return int(self._data.count.sum()) if size is None else size

    def _columns(self) -> list[str]:
        """The covariates that the model uses."""
        return []

    def _conditions(self) -> tuple[pd.Index | None, Design | None]:
        """The design at which to predict, and its rows' labels. Its arguments are the model's own."""
        return None, None

    def _views(self, at: Mapping[str, Any]) -> tuple[pd.Index | None, list[View]]:
        known = list(inspect.signature(self._conditions).parameters)
        if unknown := [key for key in at if key not in known]:
            takes = f"it takes {' or '.join(f'{key}=' for key in known)}" if known else "it has no conditions"
            raise TypeError(f"this model's predictions do not take {unknown[0]}=: {takes}")
        index, design = self._conditions(**at)
        rows = [None] if design is None else [design[i : i + 1] for i in range(len(design.offset))]
        return index, [self._scheme.view(row) for row in rows]

    def _predicts_without_conditions(self) -> bool:
        try:
            self._views({})
        except ValueError:
            return False
        return True

    def _acceleration(self, stress: Any, use: Any) -> Any:
        raise ValueError("this model has no stress: fit fl.models.AcceleratedLife or StepStress")

    def _simulate_units(self, size: int | None, seed: Seed, params: Mapping[str, Any]) -> LifeData:
        """A lifetime for each of the data's units, under its own covariates."""
        if size is not None:
            raise ValueError("with covariates, simulate() gives one lifetime for each of the data's units")
        assert isinstance(self._scheme, Regression)
        rows = np.repeat(np.arange(len(self._data)), self._data.count)
        rng = np.random.default_rng(settle_seed(seed))
        shares = np.array([simulation.shares(len(rows), rng) for _ in self._scheme.inner.laws])
        lives = self._scheme.draw(self._complete(params), rows, shares)
        labels = np.fromiter(getattr(self, "causes", ()), object)
        cause = labels[lives.argmin(axis=0)] if len(labels) else None
        return LifeData._signed(lives.min(axis=0), cause=cause)._with(
            covariates=self._data.covariates.iloc[rows]
        )

    def _arguments(self) -> dict[str, Any]:
        """The constructor's, but for the data, the priors and the fixed values."""
        raise NotImplementedError

    @classmethod
    def _from_arguments(cls, data: LifeData, arguments: Mapping[str, Any], priors: Priors, fixed: Any) -> Any:
        arguments = dict(arguments)
        if isinstance(arguments["family"], list):
            arguments["family"] = dict(zip(arguments["causes"], arguments["family"], strict=True))
        return cls(data, **arguments, priors=priors, fixed=fixed)

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None) -> Any:
        """With other data or priors. What followed the data, as default priors do, stays as it is."""
        arguments = self._arguments()
        if "reference" in arguments:
            arguments["reference"] = getattr(self, "reference", None)
        model = self._from_arguments(
            self._data if data is None else data,
            arguments,
            self.priors if priors is None else priors,
            self.fixed,
        )
        model._defaults = self._defaults if priors is None else model._defaults
        return model

    def _recipe(self) -> dict[str, Any]:
        return {
            "class": type(self).__name__,
            "arguments": plain(self._arguments()),
            "parameters": self._target.names,
            "priors": {name: repr(prior) for name, prior in self.priors.items()},
            "default_priors": self._defaults,
            "fixed": self.fixed,
        }

    def _title(self) -> str:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return as_html(repr(self))

    def __repr__(self) -> str:
        return self._text(priors=True)

    def _text(self, priors: bool) -> str:
        lines = [self._title()]
        for name in self._target.names:
            if name in self._target.fixed:
                lines.append(f"  {name} = {self._target.fixed[name]:g} (fixed)")
            elif priors and isinstance(self._target.priors[name], BLife):
                lines.append(f"  life ~ {self._target.priors[name]}, which sets {name}")
            elif priors and name not in self._pooled:
                lines.append(
                    f"  {name} ~ {self._target.priors[name]}" + " (default)" * (name in self._defaults)
                )
        if self._pooled and priors:
            lines.append(
                f"  {self._pooled[0]} to {self._pooled[-1]} ~ Normal(mu=0, sigma={self._target.names[-1]})"
            )
        return "\n".join(lines)
