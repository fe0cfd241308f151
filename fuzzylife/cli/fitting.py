"""The options that choose the methods, and what they predict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import typer

import fuzzylife as fl
from fuzzylife.cli.messages import BAD_INPUT, plain_warnings, say
from fuzzylife.cli.options import assignments, listed, numbers, option

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.models.base import Model
    from fuzzylife.report.shown import Shown

_METHODS = ("bayes", "mle", "bootstrap", "map", "fuzzy")


@dataclass
class Fitting:
    method: str = option("Any of bayes, mle, bootstrap, map and fuzzy.", default="bayes,mle,bootstrap")
    level: float = option("The intervals' probability.", default=0.95)
    time: list[str] | None = option("Show the reliability at this time. Repeatable.")
    at: list[str] | None = option("A covariate at which to predict, such as temp=130. Repeatable.")
    new_group: bool = option(
        "Predict for a new group, with the variation between groups.", "--new-group", default=False
    )
    draws: int = option("Posterior draws in each chain.", default=1000, min=4)
    tune: int = option("Tuning steps in each chain.", default=500, min=10)
    chains: int = option("How many chains.", default=4, min=1)
    target_accept: float | None = option("Raise it if draws diverge.")
    sampler: str = option("nuts, or gibbs for Metropolis-within-Gibbs.", default="nuts")
    replicates: int = option("Bootstrap replicates.", default=2000, min=2)
    alpha: list[str] | None = option("The levels of the fuzzy estimate's cuts: by default 0,0.5,1.")
    estimator: str | None = option("What fuzzy extends: mle, unbiased, moments or corrected-moments.")
    stop: str | None = option("For fuzzy: last-failure, if survivors stopped at it; or given.")
    seed: int | None = option("Fixes every result. If absent, one is drawn and shown.", min=0)

    def run(self, model: "Model") -> "dict[str, Shown | str]":
        """Each method's `Shown` fit, or the reason that it has none. Exits if none has one."""
        from fuzzylife.errors import one_of
        from fuzzylife.inference.bayes.sampling import sampler_sizes
        from fuzzylife.inference.extension.estimate import FuzzyEstimate
        from fuzzylife.inference.results.result import Result
        from fuzzylife.limits import replicate_count
        from fuzzylife.models.base import subject_of
        from fuzzylife.report.shown import show, show_cuts
        from fuzzylife.running.seeds import settle_seed

        methods = dict.fromkeys(one_of(name, "method", _METHODS) for name in listed([self.method]))
        if not 0 < self.level < 1:
            raise ValueError(f"--level must be above 0 and below 1, such as 0.95, not {self.level:g}")
        if len(subject_of(model).defaults) < len(model.priors) and not {"bayes", "map"} & set(methods):
            say("note: only bayes and map use --prior")
        at, times, seed = self._conditions(model), numbers("--time", self.time), settle_seed(self.seed)
        if "fuzzy" not in methods and (self.alpha or self.estimator or self.stop):
            raise ValueError("--alpha, --estimator and --stop go with --method fuzzy")
        alphas = sorted(set(numbers("--alpha", self.alpha or ["0,0.5,1"])))
        if not all(0 <= alpha <= 1 for alpha in alphas):
            raise ValueError("--alpha takes levels from 0 to 1")
        # Now, and not after another method has run.
        if "bayes" in methods:
            sampler_sizes(self.draws, self.tune, self.chains, len(model.priors))
        if "bootstrap" in methods:
            replicate_count(self.replicates, len(model.priors))
        runs: dict[str, Callable[[], Result[Model] | FuzzyEstimate[Model]]] = {
            "bayes": lambda: model.sample(
                self.draws,
                tune=self.tune,
                chains=self.chains,
                target_accept=self.target_accept,
                sampler=self.sampler,
                seed=seed,
            ),
            "mle": model.mle,
            "bootstrap": lambda: model.bootstrap(self.replicates, seed=seed),
            "map": model.map,
            "fuzzy": lambda: model.fuzzy_estimate(
                [*alphas, *(k / 10 for k in range(11))], estimator=self.estimator, stop=self.stop
            ),
        }
        outcomes: dict[str, Shown | str] = {}
        for name in methods:
            try:
                with plain_warnings() as said:
                    fit = runs[name]()
                    outcomes[name] = (
                        show_cuts(fit, alphas, at, times, said)
                        if isinstance(fit, FuzzyEstimate)
                        else show(fit, self.level, at, times, said)
                    )
            except fl.NoEstimateError as error:
                outcomes[name] = str(error)
        reasons = [outcome for outcome in outcomes.values() if isinstance(outcome, str)]
        for reason in dict.fromkeys(reasons):
            names = ", ".join(name for name, outcome in outcomes.items() if outcome == reason)
            say(f"{'note' if len(reasons) < len(outcomes) else 'error'}: {names}: {reason}")
        if len(reasons) == len(outcomes):
            raise typer.Exit(BAD_INPUT)
        return outcomes

    def _conditions(self, model: "Model") -> dict[str, Any] | None:
        """What predictions take; None if the model needs conditions that were not given."""
        from fuzzylife.models.accelerated import Accelerated
        from fuzzylife.models.base import subject_of
        from fuzzylife.models.covariates import Regressed

        new = {"new_group": True} if self.new_group else {}
        if new and not (isinstance(model, Regressed) and model.formula):
            raise ValueError("--new-group goes with --group")
        if not self.at:
            if not subject_of(model).predicts_without_conditions():
                wanted = "--use" if isinstance(model, Accelerated) else "--at NAME=VALUE"
                say(f"note: give {wanted} for predictions")
                return None
            subject_of(model).views(new)
            return new
        if not (isinstance(model, Regressed) and model.formula):
            raise ValueError("--at goes with --formula or --group")
        values, table = assignments("--at", self.at, str), model.data.covariates
        for name, text in values.items():
            if name in table and table[name].dtype.kind in "iuf":
                (values[name],) = numbers(f"--at {name}", [text.replace(",", ";")])
        subject_of(model).views({"covariates": values, **new})  # refuses bad ones before any fit
        return {"covariates": values, **new}
