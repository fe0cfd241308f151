"""The options that choose the methods."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import typer

from fuzzylife.cli.messages import BAD_INPUT, plain_warnings, say
from fuzzylife.cli.options import listed, numbers, option

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.models.model import Model
    from fuzzylife.report.analysis import Analysis
    from fuzzylife.report.questions import Questions

_METHODS = ("bayes", "mle", "bootstrap", "map", "fuzzy", "weibayes")


class Sample(NamedTuple):
    """One of those to fit."""

    name: str  # empty if it is the only one
    whose: str  # what its messages start with
    model: "Model"
    questions: "Questions"
    doubts: list[str]  # about the model, which are warnings of every fit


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

    def run(self, samples: Sequence[Sample], has_rival: bool = False) -> "list[Analysis]":
        """Exits if no method has a fit: of any sample, or with a rival, of the first."""
        from fuzzylife.report.analysis import analysed
        from fuzzylife.running.seeds import settle_seed

        methods = self._methods(samples[0].model, samples[0].questions, has_rival)
        alphas, seed, analyses = self._alphas(), settle_seed(self.seed), []
        for sample in samples:
            fitters = {name: functools.partial(self._fit, name, sample, alphas, seed) for name in methods}
            catching = functools.partial(plain_warnings, sample.whose)
            analyses.append(analysed(sample.name, sample.model, sample.questions, fitters, alphas, catching))
        has_fit = any(each.fits for each in (analyses[:1] if has_rival else analyses))
        for sample, analysis in zip(samples, analyses, strict=True):
            reasons = {name: each for name, each in analysis.outcomes.items() if isinstance(each, str)}
            for reason in dict.fromkeys(reasons.values()):
                names = ", ".join(name for name in reasons if reasons[name] == reason)
                say(f"{'note' if has_fit else 'error'}: {sample.whose}{names}: {reason}")
        if not has_fit:
            raise typer.Exit(BAD_INPUT)
        return analyses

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

    def _fit(self, method: str, sample: Sample, alphas: list[float], seed: int) -> Any:
        from fuzzylife.running.warning import warn

        model = sample.model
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
        fit = runs[method]()
        for doubt in sample.doubts:
            warn(doubt)
        return fit
