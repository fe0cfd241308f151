"""The options that choose a model."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import fuzzylife as fl
from fuzzylife.cli.messages import say
from fuzzylife.cli.options import assignments, listed, numbers, option

if TYPE_CHECKING:  # `--help` must not wait for these
    from fuzzylife.data.lifedata import LifeData
    from fuzzylife.models.model import Model

# Each model's own options.
_REGRESSION, _STRESSES = ("formula",), ("stress", "law", "temperature_unit", "use", "reference")
_TAKES = {
    "StepStress": ("changes", *_STRESSES),
    "AcceleratedLife": _STRESSES,
    "ProportionalHazards": (*_REGRESSION, "baseline", "knots"),
    "CompetingRisks": _REGRESSION,
    "Mixture": (),
    "Lifetime": (*_REGRESSION, "group", "cure"),
}
_HINTS = {
    **{(name, "knots"): ": it goes with --baseline" for name in ("Lifetime", "CompetingRisks")},
    ("ProportionalHazards", "group"): ": add it to --formula, as in 'x + (1 | lot)'",
}


@dataclass
class Modelling:
    HEADINGS: ClassVar = {"family": "The model", "stress": "Accelerated life tests"}

    family: str | None = option(
        "The lifetime law, such as weibull or lognormal; one for each cause, as in 1=weibull,2=gamma; or a "
        "mixture, as in weibull+weibull. By default weibull, but exponential with causes or steps.",
        value="NAME",
    )
    prior: list[str] | None = option(
        "A parameter's prior, such as 'shape=Gamma(2, 1)'. Repeatable.", value="NAME=PRIOR"
    )
    fixed: list[str] | None = option(
        "Hold a parameter at a value, as in shape=2. Repeatable.", value="NAME=VALUE"
    )
    pool_causes: bool = option("Treat all causes of failure as one.", "--pool-causes", default=False)
    cure: bool = option("Let a share of the units never fail.", "--cure", default=False)
    formula: list[str] | None = option(
        "Regress the scale on columns, as in 'temp + C(batch)'; or another parameter, as in "
        "'shape=C(batch)'. Repeatable.",
        value="FORMULA",
    )
    group: str | None = option("Give each level of this column a partially pooled intercept.", value="COLUMN")
    baseline: str | None = option(
        "Let --formula multiply the hazard of this baseline: spline, piecewise, or a family.", value="NAME"
    )
    knots: str | None = option(
        "How many inner knots that has, by default 2; or their times, such as 100,250. Write a single time "
        "with a point, as in 100.0.",
        value="N|TIMES",
    )
    stress: list[str] | None = option(
        "The column that holds the stress. With --changes, the stress in each step. Repeatable.",
        value="COLUMN",
    )
    law: list[str] | None = option(
        "How life depends on stress: power (the default), arrhenius, eyring, exponential or separate. "
        "Give one, or one for each stress.",
        value="NAME",
    )
    temperature_unit: str | None = option("Required by the arrhenius and eyring laws.", value="C|K|F")
    use: list[str] | None = option("The use stress, at which to predict.", value="STRESS")
    reference: list[str] | None = option(
        "The stress at which the parameter C is the scale. By default, the failures' mean stress.",
        value="STRESS",
    )
    changes: list[str] | None = option(
        "The times at which a step-stress test changes its stress, such as 100,150.", value="TIMES"
    )

    def model(self, data: "LifeData") -> "Model":

        by_cause = data.cause is not None and not self.pool_causes
        name = self._kind(by_cause)
        if by_cause and (name == "Mixture" or self.cure):
            raise ValueError("a mixture or a cured share takes all causes as one: give --pool-causes")
        if by_cause and name == "ProportionalHazards":
            raise ValueError("proportional hazards take all causes as one: give --pool-causes")
        if by_cause and name != "CompetingRisks":
            raise ValueError(
                "an accelerated test has one law for all causes: give --pool-causes, or use --formula"
            )
        given = {
            key: getattr(self, key) for key in dict.fromkeys(sum(_TAKES.values(), ())) if getattr(self, key)
        }
        if stray := [key for key in given if key not in _TAKES[name]]:
            hint = ": it goes with --stress" if stray[0] in _STRESSES else _HINTS.get((name, stray[0]), "")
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
        if name == "ProportionalHazards":
            given |= self._of_hazards(given.get("formula", "1"))
        elif self.family and name == "Mixture":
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
            if note not in model._doubts:  # those come as each fit's warnings
                say(f"note: {note}")
        return model

    def doubts(self, model: "Model") -> list[str]:
        """About what these options left to a default."""
        from fuzzylife.cli.default_family import rejections

        return [] if self.family else rejections(model)

    def uses(self, column: str) -> bool:
        """Whether these options name it."""
        words = rf"(?<![\w.]){re.escape(column)}(?![\w.(]|\s*=(?!=))"
        in_formula = any(re.search(words, text) for text in self.formula or ())
        return in_formula or column in (self.group, *(self.stress or ()))

    def _of_hazards(self, formula: str | dict[str, str]) -> dict[str, Any]:
        if self.family:
            raise ValueError(f"--baseline takes the place of --family: give --baseline {self.family} alone")
        if not isinstance(formula, str):
            raise ValueError("with --baseline, --formula is for the hazard alone: leave out the name and =")
        if not self.knots:
            return {"formula": formula}
        is_count = self.knots.strip().isdecimal()
        return {
            "formula": formula,
            "knots": int(self.knots) if is_count else numbers("--knots", [self.knots]),
        }

    def _kind(self, by_cause: bool) -> str:
        if self.changes or self.stress:
            return "StepStress" if self.changes else "AcceleratedLife"
        if self.baseline:
            return "ProportionalHazards"
        if "+" in (self.family or ""):
            return "Mixture"
        return "CompetingRisks" if by_cause else "Lifetime"


def _formulas(texts: list[str]) -> str | dict[str, str]:
    """The scale's, or those of the parameters that are named."""
    named = [text for text in texts if re.match(r"\s*\w+\s*=(?!=)", text)]
    if named and len(named) < len(texts):
        raise ValueError("with several formulas, start each with its parameter, as in 'scale=temp'")
    return assignments("--formula", named, str) if named else texts[-1]
