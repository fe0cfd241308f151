"""The options that choose a model."""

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
    "Lifetime": (*_REGRESSION, "group"),
}


@dataclass
class Modelling:
    family: str | None = option(
        "Such as weibull, lognormal or chen; or one for each cause, as in 1=weibull,2=gamma. By default "
        "weibull; with causes or steps, exponential."
    )
    prior: list[str] | None = option("Such as 'shape=Gamma(2, 1)'. Repeatable.")
    fixed: list[str] | None = option("Such as shape=2. Repeatable.")
    pool_causes: bool = option("Treat all causes of failure as one.", "--pool-causes", default=False)
    formula: str | None = option("Regression, such as 'temp + C(batch)'.")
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
        name = (
            "StepStress"
            if self.changes
            else "AcceleratedLife"
            if self.stress
            else "CompetingRisks"
            if by_cause
            else "Lifetime"
        )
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
        if self.family:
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
