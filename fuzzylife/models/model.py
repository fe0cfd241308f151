"""What every model can do, given its likelihood."""

import copy
import functools
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzylife.data.lifedata import LifeData, describe_sample, doubts_for, row_labels
from fuzzylife.data.reading.cells.units import plain_unit
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.data.subjects import unit_count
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
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.mode import Peak, find_mode
from fuzzylife.inference.search.refusals import LOST_DIGITS, cuts_off
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.limits import within_limit
from fuzzylife.models.parts.description import describe_model
from fuzzylife.models.parts.misreading import doubts_of_spread
from fuzzylife.models.parts.simulating import simulated
from fuzzylife.models.parts.stopping import doubts_of_stop
from fuzzylife.models.saved.saving import is_built_in, recording, saved_declaration
from fuzzylife.predictions.conditions import Conditions, Factors
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.results.display import as_html
from fuzzylife.results.result import Result
from fuzzylife.running.progress import progress_bar, waiting
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.running.warning import warn
from fuzzylife.running.workers import Workers
from fuzzylife.typedefs import Floats

if TYPE_CHECKING:
    from fuzzylife.models.declared.declaration import Declaration
    from fuzzylife.models.declared.inputs import Inputs

AnyFit = TypeVar("AnyFit", bound=Result[Any])


class Model:
    """A lifetime model. Subclass it and write `lifetime`; yours then has every method of a built-in one.

    A model never changes, and each fit returns a result.

    Parameters
    ----------
    data
        LifeData, a FuzzyArray, a DataFrame that `fl.read` accepts, or plain numbers for exact times.
    priors
        By name, priors to replace those that are declared: from `fl.priors`, text, or a PyMC `.dist()`.
    fixed
        Values at which to hold variables, by name.

    Examples
    --------
    >>> import fuzzylife as fl, pymc as pm
    >>> class Batteries(fl.models.Model):
    ...     def lifetime(self, x):
    ...         return pm.Weibull.dist(pm.Gamma("shape", 2, 1), pm.LogNormal("scale", 3, 2))
    >>> round(Batteries(fl.datasets.load("batteries")).mle().params["shape"], 3)
    1.485
    """

    _call: tuple[tuple[Any, ...], dict[str, Any]] | None = None  # of a subclass's own `__init__`
    _defaults: Sequence[str] = ()  # the parameters whose priors are ours
    _has_data = True  # as all have but a known law's

    @public
    def __init__(
        self, data: Any, *, priors: Priors | None = None, fixed: Mapping[str, Any] | None = None
    ) -> None:
        self._data, self._given = as_lifedata(data), (priors, fixed)
        if self._call is None:
            self._declare()

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "__init__" in vars(cls) and not is_built_in(cls):
            cls.__init__ = recording(cls.__init__)  # type: ignore[method-assign]

    def lifetime(self, x: "Inputs") -> Any:
        """Declare the priors in ordinary PyMC, and return each row's law: whatever `fl.Fuzzy` takes.

        Parameters
        ----------
        x
            The covariates. `x["load"]` is a numeric column; `x.group("lot")` is each row's level as an index,
            and declares that dimension; `x.matrix("load + C(maker)", dim="term")` is a design matrix.
        """
        raise TypeError(f"{type(self).__name__} declares no model: write lifetime(self, x) in a subclass")

    @property
    def data(self) -> LifeData:
        if "_data" not in vars(self):
            raise TypeError(f"{type(self).__name__}.__init__ must call super().__init__(data) first")
        return self._data

    @property
    def family(self) -> str | list[str] | dict[Hashable, str]:
        """The law's name, or each cause's."""
        names, causes = [family.name for family in self._likelihood.families], self._likelihood.causes
        return dict(zip(causes, names, strict=True)) if causes else names[0]

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each free variable."""
        return self._declaration.priors

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._target.fixed)

    @property
    def notes(self) -> list[str]:
        """What of the data the model leaves out, and any doubt about how they were read."""
        notes = list(self.data._origin.notes)
        table, subject = self.data.covariates, self.data.subject
        labelling = [name for name, x in table.items() if subject is not None and x.tolist() == list(subject)]
        if unused := [column for column in table if column not in [*self._columns(), *labelling]]:
            notes.append(f"the fit does not use these columns: {', '.join(map(repr, unused))}")
        if self.data.cause is not None and not self._likelihood.causes:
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
        initvals: Mapping[str, Any] | None = None,
        max_treedepth: int | None = None,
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
        initvals
            By name, values at which every chain starts. Others start where the data put them.
        max_treedepth
            NUTS takes at most 2 to this power steps for a draw: by default, 10.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        progress
            Whether to show a long run's progress.
        """
        with progress_bar("Sampling", 0, progress):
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
                initvals=initvals,
                max_treedepth=max_treedepth,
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
        return self._without_build(PriorDraws(self, self._target, values, seed))

    def integrate(self) -> Quadrature[Self]:
        """The posterior of one or two free parameters, by quadrature: quick, with no Monte Carlo error."""
        self._target.require_peak("integrate()", flat=False)
        if len(self._target.free) > 2:
            raise ValueError(f"a grid cannot hold {len(self._target.free)} free parameters: use sample()")
        with waiting("Integrating the posterior"):
            grid = place_grid(self._target, check_posterior(self))
        return self._with_priors_judged(Quadrature(self, self._target, *grid))

    def mle(self) -> MLE[Self]:
        """The maximum-likelihood estimate, or a NoEstimateError that says why there is none."""
        return self._with_caveats(MLE(self, *self._peak))

    def map(self) -> MAP[Self]:
        """The posterior mode."""
        self._target.require_peak("map()", flat=False)
        with waiting("Finding the posterior mode"):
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
        self._target.require_peak("weibayes()")
        return self._with_caveats(Weibayes(self, self._target.likelihood_only()))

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
            By default, as `fl.censoring` was told. Otherwise "given": survivors stop at their own time, and
            together if it is the same. "last-failure": they stop at the last failure under their conditions.
        """
        self._target.require_peak("a fuzzy estimate")
        estimate = FuzzyEstimate(self, alphas, estimator, stop)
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
        values = self._likelihood.unit_values(sets, self._likelihood.distinct_row) * self._data.count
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
        if (by := one_of(by, "by", ("row", "unit"))) == "unit" and self.data._episodes.is_split:
            raise ValueError(
                "a subject's episodes keep their own terms in a PyMC model. Sample build(), and take "
                "from_draws(idata).loo() or its idata, which have a term for each subject"
            )
        return self._build(by)

    @public
    def simulate(self, size: int | None = None, *, seed: Seed = None, **params: Any) -> LifeData:
        """Exact lifetimes, from a test that stops as the data's did. `fl.simulation` has ways to blur them.

        Parameters
        ----------
        size
            How many units, if the model has no covariates: by default, one for each of the data's.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        params
            The parameters' values, by name.
        """
        return simulated(self, size, seed, params)

    def _repr_html_(self) -> str:
        return as_html(repr(self))

    def __repr__(self) -> str:
        return describe_model(self, priors=True)

    # What a model says of itself. `BuiltIn` answers otherwise.

    def _declare(self) -> None:
        """Once `__init__` has ended, as `lifetime` may use whatever that sets."""
        from fuzzylife.models.declared.declaration import Declaration

        data, (priors, fixed) = self.data, self._given
        self._target = Declaration(copy.copy(self), data, priors, fixed).target()

    @property
    def _declaration(self) -> "Declaration":
        return cast("Declaration", self._landscape)

    def _build(self, by: str) -> Any:
        return self._declaration.build(by)

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None) -> Self:
        """With other data or priors. What followed the data, as default priors or knots do, stays."""
        model = self._unfitted()
        model._data = self.data if data is None else data
        model._target = self._declaration.remade(model.data, priors).target()
        return model

    def _title(self) -> str:
        return f"{type(self).__name__}: {describe_sample(self.data)}"

    def _columns(self) -> list[str]:
        """The covariates that the model uses."""
        return self._declaration.x._covariates

    def _condition_columns(self) -> list[str]:
        """Those that a table of conditions has."""
        return self._columns()

    def _group_columns(self) -> list[str]:
        """Those of the covariates that only name a group."""
        return self._declaration.x._group_columns

    def _conditions(self, covariates: Any = None, new_group: bool = False) -> Conditions | None:
        """At which to predict. Its arguments are the keywords that the model's predictions take."""
        return self._declaration.x._conditions(covariates, bool(new_group))

    def _design_for(self, table: pd.DataFrame, new_groups: tuple[str, ...]) -> Design:
        """Of other rows, which have the model's columns. Their levels of `new_groups` are not read."""
        return self._declaration.x._design(table, new_groups)

    def _knows_scheme_of(self, data: LifeData) -> bool:
        """Whether the model knows how another sample's test stopped."""
        return bool(data._scheme)

    def _own_meaning(self) -> Meaning:
        return self._declaration.x._meaning

    def _saved(self, params: Floats) -> dict[str, Any]:
        """What a file needs to rebuild the model. `params` is a fit's estimate."""
        return saved_declaration(self, params)

    def _acceleration(self, stress: Any, use: Any) -> Factors:
        raise ValueError("this model has no stress: fit fl.models.AcceleratedLife or StepStress")

    def _meaning(self) -> Meaning:
        families = self._likelihood.families
        labels = self._likelihood.causes or range(1, len(families) + 1)
        kind = "competing causes" if self._likelihood.causes else "a mixture" if families[1:] else "one life"
        return {
            "the model": kind + " with a cured share" * self._likelihood.parameters[-1].is_share,
            # A user's law, or a wider family with a parameter fixed, may be the same law by another name.
            **{
                "the family" + f" of {label}" * (len(families) > 1): family.name
                for label, family in zip(labels, families, strict=True)
                if not (family.is_users or (family.parameters[2:] and self.fixed))
            },
            **self._own_meaning(),
            **({"the unit of time": plain_unit(self._data.unit)} if self._data.unit else {}),
        }

    def _caveats(self) -> list[str]:
        """What a user must know of any fit of this model to these data."""
        return self._doubts + self._doubts_of_spread

    @functools.cached_property
    def _doubts_of_spread(self) -> list[str]:
        return doubts_of_spread(self)

    def _doubts_about(self, fit: Result[Any]) -> list[str]:
        """What a user must know of one fit."""
        return []

    @property
    def _jumps(self) -> tuple[float, ...]:
        """The times at which the hazard jumps, under any conditions."""
        return ()

    # What all models share.

    @property
    def _doubts(self) -> list[str]:
        """The reader's, but for those about a column that the model uses."""
        return doubts_for(self.data, self._columns())

    @property
    def _landscape(self) -> Landscape:
        return self._target.landscape

    @property
    def _likelihood(self) -> Likelihood:
        return self._target.likelihood

    @property
    def _overrides_build(self) -> bool:
        return type(self).build is not Model.build

    def _unfitted(self) -> Self:
        """A copy with nothing that was found from the data."""
        model = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                delattr(model, name)
        return model

    @functools.cached_property
    def _searched(self) -> Peak | str:
        """The likelihood's peak, or why it has none: that search is the slowest, and is made once too."""
        try:
            self._target.require_peak("the MLE")
            likelihood = self._target.likelihood_only()
            with waiting("Finding the MLE"):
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
        for caveat in self._caveats() + self._doubts_about(fit) + doubts_of_stop(self, fit):
            warn(caveat)
        return fit if fit.method == "bayes" else self._without_build(fit)

    def _without_build(self, fit: AnyFit) -> AnyFit:
        if self._overrides_build:
            warn(f"only sample() follows {type(self).__name__}.build(): this fit lacks what that changes")
        return fit

    def _with_priors_judged(self, fit: AnyFit) -> AnyFit:
        """A posterior. With no MLE, it has already said that it leans on them."""
        if cuts_off(self._target, *fit._estimator.cloud()):
            warn(f"this posterior is cut off, and so is wrong: {LOST_DIGITS}")
        defaults = () if self._overrides_build else self._defaults
        mle = self._peak if defaults and self._has_mle() else None
        if mle or (defaults and self._likelihood.pooling):
            for doubt in pull_of_defaults(self._target, defaults, *fit._estimator.cloud(), mle):
                warn(doubt)
        return self._with_caveats(fit)

    def _warn_of_doubts(self) -> None:
        """For estimates that do not use the likelihood, and so have none of its caveats."""
        for doubt in self._doubts:
            warn(doubt)

    def _units(self, size: int | None) -> int:
        return unit_count(self._data) if size is None else size
