"""Whether the data reject the exponential law, which the command takes for causes and steps unless told."""

import functools
from collections.abc import Callable, Iterator

from scipy import special

from fuzzylife.errors import NoEstimateError
from fuzzylife.models import CompetingRisks, StepStress
from fuzzylife.models.model import Model
from fuzzylife.running.warning import collected_warnings

_LEVEL = 0.05  # shared among the causes


def rejections(model: Model) -> list[str]:
    """A warning, if a likelihood ratio prefers a Weibull: for one cause, or for the steps."""
    found = []
    with collected_warnings():  # the fits will give their own
        for whose, wider in (rivals := list(_weibulls(model))):
            try:
                fit = wider().mle()
                p = special.chdtrc(1, max(2 * (fit.loglik - model.mle().loglik), 0))
            except (NoEstimateError, ValueError):  # as when a mean is fixed, which a Weibull has not
                continue
            if p < _LEVEL / len(rivals):
                shape = next(value for name, value in fit.params.items() if name.startswith("shape"))
                found.append(f"{whose}a Weibull shape of {shape:.3g}, p = {p:.1g}")
    doubt = (
        f"the family is exponential by default, but a likelihood ratio rejects it ({'; '.join(found)}), so "
        "its predictions may be far off: give --family weibull"
    )
    return [doubt] if found else []


def _weibulls(model: Model) -> Iterator[tuple[str, Callable[[], Model]]]:
    """Models that hold this one, and have one parameter more."""
    if isinstance(model, StepStress):
        yield "", functools.partial(model._remade, priors={}, family="weibull")
    elif isinstance(model, CompetingRisks):
        formula = model.formula["mean"] if isinstance(model.formula, dict) else model.formula
        for cause in model.causes:
            families = {**dict.fromkeys(model.causes, "exponential"), cause: "weibull"}
            wider = functools.partial(
                CompetingRisks, model.data, families, formula=formula, fixed=model.fixed
            )
            yield f"cause {cause} has ", wider
