"""The options that choose a model."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import fuzzylife as fl
from fuzzylife.cli.messages import say
from fuzzylife.cli.options import assignments, listed, numbers, option

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.data.lifedata import LifeData
    from fuzzylife.models.base import Model

# Each model's own options.
_REGRESSION, _STRESSES = ("formula",), ("stress", "law", "temperature_unit", "use", "reference")
_TAKES = {
    "StepStress": ("changes", *_STRESSES),
    "AcceleratedLife": _STRESSES,
    "CompetingRisks": _REGRESSION,
    "Mixture": (),
    "Lifetime": (*_REGRESSION, "group", "cure"),
}


@dataclass
class Modelling:
    family: str | None = option(
        "Such as weibull, lognormal or chen; or one for each cause, as in 1=weibull,2=gamma; or a "
        "mixture, as in weibull+weibull. By default weibull; with causes or steps, exponential."
    )
    prior: list[str] | None = option("Such as 'shape=Gamma(2, 1)'. Repeatable.")
    fixed: list[str] | None = option("Such as shape=2. Repeatable.")
    pool_causes: bool = option("Treat all causes of failure as one.", "--pool-causes", default=False)
    cure: bool = option("A share of the units never fails.", "--cure", default=False)
    formula: list[str] | None = option(
        "Regression, such as 'temp + C(batch)'; or of one parameter, such as 'shape=C(batch)'. Repeatable."
    )
    group: str | None = option("A column whose levels get partially pooled intercepts.")
    stress: list[str] | None = option(
        "The stress's column; with --changes, its value in each step. Repeatable."
    )
    law: list[str] | None = option(
        "power, arrhenius, eyring, exponential or separate; or one for each stress."
    )
    temperature_unit: str | None = option("C, K or F.")
    use: list[str] | None = option("The stress at which to predict.")
    reference: list[str] | None = option("The stress at which C is the scale.")
    changes: list[str] | None = option("The times at which a step-stress test changes, such as 100,150.")

    def model(self, data: "LifeData") -> "Model":
        from fuzzylife.models.base import subject_of

        by_cause = data.cause is not None and not self.pool_causes
        name = self._kind(by_cause)
        if by_cause and (name == "Mixture" or self.cure):
            raise ValueError("a mixture or a cured share takes all causes as one: give --pool-causes")
        if by_cause and name != "CompetingRisks":
            raise ValueError(
                "an accelerated test has one law for all causes: give --pool-causes, or use --formula"
            )
        given = {
            key: getattr(self, key) for key in dict.fromkeys(sum(_TAKES.values(), ())) if getattr(self, key)
        }
        if stray := [key for key in given if key not in _TAKES[name]]:
            hint = ": it goes with --stress" if stray[0] in _STRESSES else ""
            raise ValueError(f"the model is {name}, which has no --{stray[0].replace('_', '-')}{hint}")
        for key in given.keys() & {"use", "reference", "changes"}:
            given[key] = numbers(f"--{key}", given[key])
        if self.law:
            given["law"] = laws if len(laws := listed(self.law)) > 1 else laws[0]
        if self.stress and self.changes:
            names = (
                ["stress"] if len(self.stress) == 1 else [f"stress {k + 1}" for k in range(len(self.stress))]
            )
            given["stress"] = {
                key: numbers("--stress", [text]) for key, text in zip(names, self.stress, strict=True)
            }
        if self.formula:
            given["formula"] = _formulas(self.formula)
        if self.family and name == "Mixture":
            given["family"] = [each.strip() for each in self.family.split("+")]
        elif self.family:
            each = by_cause and "=" in self.family
            given["family"] = assignments("--family", listed([self.family]), str) if each else self.family
        priors, held = (
            assignments("--prior", self.prior, fl.priors.parse),
            assignments("--fixed", self.fixed, float),
        )
        model: Model = getattr(fl.models, name)(data, priors=priors, fixed=held, **given)
        for note in model.notes:
            if note not in subject_of(model).doubts:  # those come as each fit's warnings
                say(f"note: {note}")
        return model

    def _kind(self, by_cause: bool) -> str:
        if self.changes or self.stress:
            return "StepStress" if self.changes else "AcceleratedLife"
        if "+" in (self.family or ""):
            return "Mixture"
        return "CompetingRisks" if by_cause else "Lifetime"


def _formulas(texts: list[str]) -> str | dict[str, str]:
    """The scale's, or those of the parameters that are named."""
    named = [text for text in texts if re.match(r"\s*\w+\s*=(?!=)", text)]
    if named and len(named) < len(texts):
        raise ValueError("with several formulas, start each with its parameter, as in 'scale=temp'")
    return assignments("--formula", named, str) if named else texts[-1]
