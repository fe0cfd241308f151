"""What every model can do, given its likelihood."""

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, origin_of, row_labels
from fuzzylife.data.reading.units import plain_unit
from fuzzylife.errors import NoEstimateError, one_of, whole_number
from fuzzylife.inference.bayes.influence import pull_of_defaults, pull_on_mode
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.bayes.prior_draws import PriorDraws, draw_from_priors
from fuzzylife.inference.bayes.quadrature import Quadrature, place_grid
from fuzzylife.inference.bayes.sampling import check_posterior, from_own_draws, sample
from fuzzylife.inference.classical.bootstrap import Bootstrap, bootstrap
from fuzzylife.inference.classical.mle import MAP, MLE
from fuzzylife.inference.classical.weibayes import Weibayes
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results.conditions import Conditions, Factors
from fuzzylife.inference.results.display import as_html
from fuzzylife.inference.results.result import Result
from fuzzylife.inference.search.mode import Peak, find_mode
from fuzzylife.inference.search.refusals import LOST_DIGITS, cuts_off
from fuzzylife.inference.search.target import Target
from fuzzylife.likelihoods.families import with_families
from fuzzylife.likelihoods.schemes.base import Scheme
from fuzzylife.limits import within_limit
from fuzzylife.models.description import describe_model
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import Inherited, Priors, choose
from fuzzylife.public import public
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import warn
from fuzzylife.running.workers import Workers
from fuzzylife.typedefs import Floats

_MOST_CELLS = 500_000  # sets of parameters × rows, whose gradients are held at once

AnyFit = TypeVar("AnyFit", bound=Result[Any])


class Model:
    """Data, a likelihood and priors. A model never changes; each fit returns a result."""

    simulate: Callable[..., LifeData]  # each model has its own arguments

    def __init__(
        self, data: LifeData, scheme: Scheme, priors: Priors | None, fixed: Mapping[str, float] | None
    ) -> None:
        choice = choose(scheme, priors, fixed)
        self._data, self._scheme, self._defaults = data, scheme, choice.defaults
        self._target = Target(scheme, choice.priors, choice.fixed)

    @property
    def data(self) -> LifeData:
        return self._data

    @property
    def family(self) -> str | list[str] | dict[Hashable, str]:
        raise NotImplementedError

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each free parameter, defaults included."""
        return self._target.unpooled_priors

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._target.fixed)

    @property
    def notes(self) -> list[str]:
        """What of the data the model leaves out, and any doubt about how they were read."""
        notes = list(origin_of(self.data).notes)
        if unused := [column for column in self.data.covariates if column not in self._columns()]:
            notes.append(f"the fit does not use these columns: {', '.join(map(repr, unused))}")
        if self.data.cause is not None and not self._scheme.causes:
            notes.append("the fit takes all causes of failure as one")
        return notes + self._doubts

    @public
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
    ) -> Posterior[Self]:
        """The posterior. A FitWarning says so if R-hat, ESS or divergences are bad.

        Parameters
        ----------
        draws
            How many to keep from each chain.
        tune
            How many steps each chain takes first, to adapt.
        chains
            How many independent chains to run.
        cores
            How many chains to run at once: by default, as many as there are cores.
        target_accept
            NUTS's acceptance rate. By default 0.8, and a run that diverges is repeated at 0.95.
        sampler
            "nuts", or "gibbs" for Bundel and Tomer's Metropolis-within-Gibbs.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        progress
            Whether to show a long run's progress.
        """
        posterior = sample(
            self,
            sampler=sampler,
            draws=draws,
            tune=tune,
            chains=chains,
            cores=cores,
            target_accept=target_accept,
            seed=seed,
            progress=progress,
        )
        return self._with_priors_judged(posterior)

    @public
    def from_draws(self, idata: Any) -> Posterior[Self]:
        """A posterior with every prediction, check and plot, from draws that you made.

        `idata` is what `pm.sample` returns, its `posterior` group, or a dict of arrays by name, each
        (chain, draw) or (draw,). It must have this model's free parameters; others are passed over. The
        likelihood is taken to be this model's, and the priors may be any.
        """
        return self._with_caveats(from_own_draws(self, idata))

    @public
    def sample_prior(self, draws: int = 4000, *, seed: Seed = None) -> PriorDraws[Self]:
        """What the priors alone predict. It has a fit's predictions, and a `check()` against the data.

        Parameters
        ----------
        draws
            How many to take from the priors.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        """
        seed = settle_seed(seed)
        values = draw_from_priors(self._target, whole_number(draws, "draws", 4), np.random.default_rng(seed))
        return PriorDraws(self, self._target, values, seed)

    def integrate(self) -> Quadrature[Self]:
        """The posterior of one or two free parameters, by quadrature: quick, with no Monte Carlo error."""
        self._target.require_unpooled("integrate()")
        if len(self._target.free) > 2:
            raise ValueError(f"a grid cannot hold {len(self._target.free)} free parameters: use sample()")
        grid = place_grid(self._target, check_posterior(self))
        return self._with_priors_judged(Quadrature(self, self._target, *grid))

    def mle(self) -> MLE[Self]:
        """The maximum-likelihood estimate, or a NoEstimateError that says why there is none."""
        return self._with_caveats(MLE(self, *self._peak))

    def map(self) -> MAP[Self]:
        """The posterior mode."""
        self._target.require_unpooled("map()")
        peak = Peak(target := self._target.for_mode(), find_mode(target))
        for doubt in pull_on_mode(peak, self._defaults):
            warn(doubt)
        return self._with_caveats(MAP(self, *peak))

    @public
    def bootstrap(
        self, replicates: int = 2000, *, seed: Seed = None, progress: bool = True, workers: Workers = None
    ) -> Bootstrap[Self]:
        """The MLE, with intervals from refitting it on units drawn with replacement.

        Parameters
        ----------
        replicates
            How many resamples to fit.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        progress
            Whether to show a long run's progress.
        workers
            A number of processes, or a `distributed.Client`. By default a long run takes every core.
        """
        return self._with_caveats(bootstrap(self, *self._peak, replicates, seed, progress, workers))

    def weibayes(self) -> Weibayes[Self]:
        """For a Weibull whose shape is fixed: lower bounds on life that exist even if no unit has failed."""
        self._target.require_unpooled("weibayes()")
        return self._with_caveats(Weibayes(self, self._target.flattened()))

    @public
    def fuzzy_estimate(
        self, alphas: ArrayLike | None = None, *, estimator: str | None = None, stop: str | None = None
    ) -> FuzzyEstimate[Self]:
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
        self._target.require_unpooled("a fuzzy estimate")
        estimate = FuzzyEstimate(self, alphas, estimator, stop or self._usual_stop())
        self._warn_of_doubts()
        return estimate

    @public
    def loglik(self, **params: Any) -> Floats:
        """Each row's log-likelihood, times its count. Fixed parameters may be left out.

        Arrays of parameters are broadcast together, and the rows are then along a last axis.

        Parameters
        ----------
        params
            The parameters' values, by name.
        """
        sets = self._target.grid(params)
        shape, sets = sets.shape[:-1], sets.reshape(-1, sets.shape[-1])
        within_limit(len(sets) * len(self._data), "values of the log-likelihood", "Take a coarser grid")
        values, size = np.empty((len(sets), len(self._data))), max(_MOST_CELLS // len(self._data), 1)
        for first in range(0, len(sets), size):
            terms = self._scheme.unit_terms(sets[first : first + size])
            values[first : first + size] = terms[:, 0, self._scheme.distinct_row()] * self._data.count
        if np.isnan(values).any():
            row = row_labels(self._data)[int(np.argmax(np.isnan(values).any(axis=0)))]
            raise ValueError(
                f"row {row} has no accurate likelihood at these parameters: "
                "the law's formula is NaN there, or has lost its digits"
            )
        return values.reshape(*shape, len(self._data))

    @public
    def build(self, by: str = "row") -> Any:
        """A new `pm.Model` with the priors and the observed variable `lifetime`.

        Parameters
        ----------
        by
            "row" gives that variable a term for each row, times its count. "unit" gives it a term for each
            unit, as `az.loo` needs.
        """
        from fuzzylife.inference.bayes.pymc_model import build

        return build(self._target, one_of(by, "by", ("row", "unit")))

    def _repr_html_(self) -> str:
        return as_html(repr(self))

    def __repr__(self) -> str:
        return describe_model(self, priors=True)

    # What each model says of itself.

    def _title(self) -> str:
        raise NotImplementedError

    def _arguments(self) -> dict[str, Any]:
        """The constructor's, as they are saved, but for the data, the priors and the fixed values."""
        raise NotImplementedError

    def _rebuilt(self, data: LifeData, priors: Priors, **arguments: Any) -> Self:
        """With other data or priors. `arguments` take the place of the saved ones."""
        constructor: Callable[..., Self] = type(self)
        arguments = with_families(self._arguments() | arguments, self._scheme.families)
        return constructor(data, **arguments, priors=priors, fixed=self.fixed)

    def _columns(self) -> list[str]:
        """The covariates that the model uses."""
        return []

    def _conditions(self) -> Conditions | None:
        """At which to predict. Its arguments are the keywords that the model's predictions take."""
        return None

    def _acceleration(self, stress: Any, use: Any) -> Factors:
        raise ValueError("this model has no stress: fit fl.models.AcceleratedLife or StepStress")

    def _meaning(self) -> Meaning:
        families = self._scheme.families
        labels = self._scheme.causes or range(1, len(families) + 1)
        kind = "competing causes" if self._scheme.causes else "a mixture" if families[1:] else "one life"
        return {
            "the model": kind + " with a cured share" * bool(self._arguments().get("cure")),
            # A user's law, or a wider family with a parameter fixed, may be the same law by another name.
            **{
                "the family" + f" of {label}" * (len(families) > 1): family.name
                for label, family in zip(labels, families, strict=True)
                if not (family.is_users or (family.parameters[2:] and self.fixed))
            },
            **({"the unit of time": plain_unit(self._data.unit)} if self._data.unit else {}),
        }

    def _caveats(self) -> list[str]:
        """What a user must know of any fit of this model to these data."""
        return self._doubts

    def _doubts_about(self, fit: Result[Any]) -> list[str]:
        """What a user must know of one fit."""
        return []

    def _usual_stop(self) -> str:
        """The default of a fuzzy estimate's `stop`."""
        return "given"

    # What all models share.

    @property
    def _doubts(self) -> list[str]:
        """The reader's, but for those about a column that the model uses."""
        return [each.message for each in origin_of(self.data).doubts if each.column not in self._columns()]

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None, **arguments: Any) -> Self:
        """With other data, priors or arguments. What followed the data, as default priors do, stays."""
        priors = Inherited(self.priors, self._defaults) if priors is None else priors
        return self._rebuilt(self.data if data is None else data, priors, **arguments)

    @functools.cached_property
    def _searched(self) -> Peak | str:
        """The likelihood's peak, or why it has none: that search is the slowest, and is made once too."""
        try:
            self._target.require_unpooled("the MLE")
            likelihood = self._target.flattened()
            return Peak(likelihood, find_mode(likelihood))
        except NoEstimateError as error:
            return str(error)

    @property
    def _peak(self) -> Peak:
        if isinstance(self._searched, str):
            raise NoEstimateError(self._searched)
        return self._searched

    def _has_mle(self) -> bool:
        return not isinstance(self._searched, str)

    def _mle_params(self) -> Floats | None:
        return self._peak.target.params(self._peak.mode.x[None]) if self._has_mle() else None

    def _with_caveats(self, fit: AnyFit) -> AnyFit:
        for caveat in self._caveats() + self._doubts_about(fit):
            warn(caveat)
        return fit

    def _with_priors_judged(self, fit: AnyFit) -> AnyFit:
        """A posterior. With no MLE, it has already said that it leans on them."""
        if cuts_off(self._target, *fit._cloud()):
            warn(f"this posterior is cut off, and so is wrong: {LOST_DIGITS}")
        mle = self._peak if self._defaults and self._has_mle() else None
        if mle or self._scheme.pooling:
            for doubt in pull_of_defaults(self._target, self._defaults, *fit._cloud(), mle):
                warn(doubt)
        return self._with_caveats(fit)

    def _warn_of_doubts(self) -> None:
        """For estimates that do not use the likelihood, and so have none of its caveats."""
        for doubt in self._doubts:
            warn(doubt)

    def _units(self, size: int | None) -> int:
        return int(self._data.count.sum()) if size is None else size
