"""The options that choose the methods."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import typer

import fuzzylife as fl
from fuzzylife.cli.messages import BAD_INPUT, plain_warnings, say
from fuzzylife.cli.options import listed, numbers, option

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.models.model import Model
    from fuzzylife.report.questions import Questions
    from fuzzylife.report.shown import Shown

_METHODS = ("bayes", "mle", "bootstrap", "map", "fuzzy", "weibayes")


@dataclass
class Fitting:
    HEADINGS: ClassVar = {
        "method": "Methods",
        "draws": "The sampler (--method bayes)",
        "alpha": "Fuzzy-valued estimates (--method fuzzy)",
    }

    method: str = option(
        "Any of bayes, mle, bootstrap, map, fuzzy and weibayes, with commas between.",
        default="bayes,mle,bootstrap",
        value="NAMES",
    )
    replicates: int = option("How many times the bootstrap resamples.", default=2000, min=2, value="N")
    seed: int | None = option(
        "Makes the results repeatable. By default one is drawn, and shown.", min=0, value="N"
    )
    draws: int = option("Posterior draws in each chain.", default=1000, min=4, value="N")
    tune: int = option("Tuning steps in each chain.", default=500, min=10, value="N")
    chains: int = option("How many chains to run.", default=4, min=1, value="N")
    target_accept: float | None = option(
        "NUTS's acceptance rate. Raise it towards 1 if draws diverge.", value="P"
    )
    sampler: str = option("gibbs is Metropolis-within-Gibbs.", default="nuts", value="nuts|gibbs")
    alpha: list[str] | None = option(
        "The membership levels at which to show cuts: by default 0,0.5,1.", value="LEVELS"
    )
    estimator: str | None = option(
        "The estimator to extend: mle, unbiased, moments or corrected-moments.", value="NAME"
    )
    stop: str | None = option(
        "When the survivors stopped: at their own times (given), or at the last failure (last-failure).",
        value="RULE",
    )

    def run(
        self, model: "Model", questions: "Questions", rival: "Model | None", doubts: list[str]
    ) -> "dict[str, Shown | str]":
        """Each method's `Shown` fit, or the reason that it has none. Exits if none has one.

        `doubts` about the model are warnings of every fit.
        """
        from fuzzylife.report.questions import few_failures
        from fuzzylife.report.shown import show, show_cuts
        from fuzzylife.running.seeds import settle_seed
        from fuzzylife.running.warning import collected_warnings, warn

        methods, alphas, seed = (
            self._methods(model, questions, bool(rival)),
            self._alphas(),
            settle_seed(self.seed),
        )
        # The MLE's adjusted intervals stand in its own column, or else in the bootstrap's.
        host = "mle" if "mle" in methods else "bootstrap"
        needs_adjusted = questions.interval != "adjusted" and few_failures(model)
        outcomes: dict[str, Shown | str] = {}
        for name in methods:
            try:
                with plain_warnings() as said:
                    fit = self._fit(name, model, alphas, seed)
                    for doubt in doubts:
                        warn(doubt)
                    if name == "fuzzy":
                        outcomes[name] = show_cuts(fit, questions, alphas, said)
                        continue
                    adjusted, other = None, None if name == "weibayes" else self._rival(name, rival, seed)
                    if name == host and needs_adjusted:
                        with collected_warnings():  # the bootstrap has given them
                            adjusted = fit if name == "mle" else model.mle()
                    outcomes[name] = show(fit, questions, said, adjusted, other)
            except fl.NoEstimateError as error:
                outcomes[name] = str(error)
        reasons = [outcome for outcome in outcomes.values() if isinstance(outcome, str)]
        for reason in dict.fromkeys(reasons):
            names = ", ".join(name for name, outcome in outcomes.items() if outcome == reason)
            say(f"{'note' if len(reasons) < len(outcomes) else 'error'}: {names}: {reason}")
        if len(reasons) == len(outcomes):
            raise typer.Exit(BAD_INPUT)
        return outcomes

    def _methods(self, model: "Model", questions: "Questions", has_rival: bool) -> list[str]:
        """Options that do not suit them are refused now, and not after another method has run."""
        from fuzzylife.errors import one_of
        from fuzzylife.inference.bayes.sampling import sampler_sizes
        from fuzzylife.limits import replicate_count

        methods = list(dict.fromkeys(one_of(name, "method", _METHODS) for name in listed([self.method])))
        if len(model._defaults) < len(model.priors) and not {"bayes", "map"} & set(methods):
            say("note: only bayes and map use --prior")
        if "fuzzy" not in methods and (self.alpha or self.estimator or self.stop):
            raise ValueError("--alpha, --estimator and --stop go with --method fuzzy")
        for given, flag, method in (
            (questions.interval, "--interval", "mle"),
            (questions.point, "--point", "bayes"),
        ):
            if given and method not in methods:
                raise ValueError(f"{flag} goes with --method {method}")
        if has_rival and (unable := {"fuzzy", "weibayes"} & set(methods)):
            say(f"note: {' and '.join(sorted(unable))} cannot answer --outlives")
        if "bayes" in methods:
            sampler_sizes(self.draws, self.tune, self.chains, len(model.priors))
        if "bootstrap" in methods:
            replicate_count(self.replicates, len(model.priors))
        return methods

    def _alphas(self) -> list[float]:
        alphas = sorted(set(numbers("--alpha", self.alpha or ["0,0.5,1"])))
        if not all(0 <= alpha <= 1 for alpha in alphas):
            raise ValueError("--alpha takes levels from 0 to 1")
        return alphas

    def _rival(self, method: str, rival: "Model | None", seed: int) -> Any:
        """The other data's fit, if they have one. Its warnings say whose they are."""
        from fuzzylife.running.warning import collected_warnings, warn

        if rival is None:
            return None
        with collected_warnings() as said:
            try:
                fit = self._fit(method, rival, [], seed)
            except fl.NoEstimateError as error:
                fit, said[:] = None, [str(error)]
        for message in said:
            warn(f"for the data of --outlives, {message}")
        return fit

    def _fit(self, method: str, model: "Model", alphas: list[float], seed: int) -> Any:
        runs: dict[str, Callable[[], Any]] = {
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
            "weibayes": model.weibayes,
            "fuzzy": lambda: model.fuzzy_estimate(
                [*alphas, *(k / 10 for k in range(11))], estimator=self.estimator, stop=self.stop
            ),
        }
        return runs[method]()
