"""One model, fitted by each method; and which of those fits to trust."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from fuzzylife.errors import NoEstimateError
from fuzzylife.inference.extension.questions import FuzzyResult
from fuzzylife.models.model import Model
from fuzzylife.report.extent import few_failures, has_no_failure
from fuzzylife.report.questions import Questions
from fuzzylife.report.shown import Shown, show, show_cuts
from fuzzylife.running.progress import waiting
from fuzzylife.running.warning import collected_warnings

_HEADINGS = {"bayes": "posterior", "mle": "MLE", "map": "MAP", "weibayes": "Weibayes"}
_NAMES = {
    "quadrature": "the posterior by quadrature",
    "weibayes": "Weibayes",
    "moments": "the moment estimate",
    "fuzzy": "the fuzzy estimate",
    "prior": "the priors alone",
    "known": "the stated parameters",
}
# In order of trust. Any other method has no interval that allows for sampling error.
_TRUSTED = ("bayes", "quadrature", "mle", "moments", "weibayes", "bootstrap", "map")
# By the words of a warning, what is wrong with the method itself. Other warnings hold for every method.
_FLAWS = {
    "numbers are not reliable": "its sampler's checks failed",
    "posterior is cut off": "it is cut off",
    "the default prior of": "a default prior decides too much of it",
    "resampling misjudges": "resampling misjudges this law's error",
}


def heading(method: str) -> str:
    return _HEADINGS.get(method, method)


def name_of(method: str) -> str:
    """For a sentence."""
    return _NAMES.get(method, f"the {heading(method)}")


@dataclass(frozen=True, eq=False)
class Analysis:
    name: str  # of its design, if there are several
    model: Model
    questions: Questions
    outcomes: Mapping[str, Shown | str]  # each method's fit, or the reason that it has none

    @property
    def fits(self) -> dict[str, Shown]:
        return {name: each for name, each in self.outcomes.items() if isinstance(each, Shown)}


def analysed(
    name: str,
    model: Model,
    questions: Questions,
    fitters: Mapping[str, Callable[[], Any]],
    alphas: Sequence[float],
    catching: Callable[[], AbstractContextManager[list[str]]],
) -> Analysis:
    """Run each method, and ask its fit the questions. `catching` yields the list that takes its warnings."""
    # The MLE's adjusted intervals stand in its own column, or else in the bootstrap's.
    host = "mle" if "mle" in fitters else "bootstrap"
    needs_adjusted = questions.interval != "adjusted" and few_failures(model)
    outcomes: dict[str, Shown | str] = {}
    for method, fitter in fitters.items():
        whose = name_of(method) + f" of {name}" * bool(name)
        try:
            with catching() as said:
                with waiting(f"Finding {whose}"):
                    fit, adjusted = fitter(), None
                if method == host and needs_adjusted:
                    with collected_warnings():  # the bootstrap has given them
                        adjusted = fit if method == "mle" else model.mle()
                with waiting(f"Predicting from {whose}" + ", with adjusted intervals" * bool(adjusted)):
                    if isinstance(fit, FuzzyResult):
                        outcomes[method] = show_cuts(fit, questions, alphas, said)
                    else:
                        outcomes[method] = show(fit, questions, said, adjusted)
        except NoEstimateError as error:
            outcomes[method] = str(error)
    return Analysis(name, model, questions, outcomes)


def flaw_of(fit: Shown) -> str:
    """Why its figures are not the ones to quote; or nothing."""
    if flaws := [flaw for words, flaw in _FLAWS.items() if any(words in each for each in fit.warnings)]:
        return flaws[0]
    return "" if fit.has_intervals else "it has no intervals"


def in_order_of_trust(fits: Mapping[str, Shown]) -> list[str]:
    """Before any flaw is counted."""
    order = ["weibayes"] * any(has_no_failure(fit.result.model) for fit in fits.values()) + [*_TRUSTED]
    return sorted(fits, key=lambda method: order.index(method) if method in order else len(order))


def trusted(*samples: Mapping[str, Shown]) -> str | None:
    """Of the methods that fitted all these samples, the first that has no flaw; or else the first."""
    shared = [method for method in in_order_of_trust(samples[0]) if all(method in each for each in samples)]
    sound = [x for x in shared if x in _TRUSTED and not any(flaw_of(each[x]) for each in samples)]
    return next(iter(sound + shared), None)
