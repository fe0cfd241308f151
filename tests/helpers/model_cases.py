"""Every registered model and family, on a sample with every kind of row.

A model is built from its signature. One with a new required argument fails until `ARGUMENTS` has it.
"""

import inspect
from dataclasses import dataclass

import numpy as np
import pytest
from own_models import Frailty, Piecewise, SharedShape

import fuzzylife as fl
from fuzzylife.data.lifedata import changed, is_survivor
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.models import AcceleratedLife, Lifetime, MeanLife, ProportionalHazards

BUILT_IN = [name for name in fl.models.__all__ if name != "Model"]
ROWS, TIMES = 55, np.array([0.5, 1.1])
MEMBERSHIPS = [
    lambda t, w: fl.exact(t),
    lambda t, w: fl.interval(t - w, t + w),
    lambda t, w: fl.interval(0, t + w),
    lambda t, w: fl.triangular(t - w, t, t + 2 * w),
    lambda t, w: fl.triangular(-w, t, t + w),
    lambda t, w: fl.trapezoidal(t - w, t - w / 3, t + w / 2, t + w),
    lambda t, w: fl.trapezoidal(t - w, t, np.inf, np.inf),
    lambda t, w: fl.lr(t, w, w, "quadratic"),
    lambda t, w: fl.lr(t, w / 2, w / 3, "gaussian"),
    lambda t, w: fl.lr(t, w / 3, w / 2, ("linear", "exponential")),
    lambda t, w: fl.from_cuts([0, 0.3, 1], [t - w, t - w / 4, t], [t + w, t + w / 2, t]),
]
ARGUMENTS = {
    "stress": lambda case: case.names[0],
    "changes": lambda case: [0.8 * case.unit],
    "formula": lambda case: "1",
}
# Each makes one more case of every model that has the argument.
OPTIONS = {
    "formula": lambda case: "`{}` + `{}`".format(*case.names),
    "likelihood": lambda case: "exact",
    "cure": lambda case: True,
}
# Formulas for the spread and the cured share; and right truncation, which some models refuse.
COMBINATIONS = [
    (Lifetime, "weibull", "formulas"),
    (Lifetime, "lognormal", "formulas"),
    (ProportionalHazards, "spline", "limits"),
    *((getattr(fl.models, name), "weibull", "limits") for name in BUILT_IN if name != "TypeIICensored"),
]
# Of proportional hazards: with knots; with a level of its own, or none; with a threshold; on the real line.
BASELINES = ["spline", "piecewise", "weibull", "lognormal", "weibull3", "sev"]

# A user's own. Each has its hyperparameter fixed, so that it has a peak.
OWN = {
    Frailty: lambda case: Frailty(case.data, fixed={"variance": 0.3}),
    Piecewise: lambda case: Piecewise(case.data, np.array([0.6, 1.0]) * case.unit, fixed={"step": 1}),
    SharedShape: lambda case: SharedShape(case.data),
}


def random_sample(seed):
    rng = np.random.default_rng(seed)
    load, lot = rng.integers(1, 4, ROWS), rng.choice(["a", "b"], ROWS)
    lives = 0.05 + rng.weibull(2, ROWS) * load**-0.3
    kinds = rng.permutation(np.arange(ROWS) % len(MEMBERSHIPS))
    widths = lives * rng.uniform(0.02, 0.5, ROWS)
    times = fl.concatenate(MEMBERSHIPS[k](t, w) for k, t, w in zip(kinds, lives, widths, strict=True))
    censored = (rng.random(ROWS) < 0.25) | np.isinf(times.cut(1)[1])
    cause = np.where(censored, None, rng.choice(np.array([1, 1, 2, 2, "?"], object), ROWS))
    entry = np.where(rng.random(ROWS) < 0.25, times.cut(1)[0] * rng.uniform(0.3, 0.9, ROWS), 0)
    return fl.LifeData(times, rng.integers(1, 4, ROWS), censored, cause, entry, {"load": load, "lot": lot})


@dataclass(frozen=True)
class Case:
    kind: type
    family: str
    option: str | None
    data: fl.LifeData
    unit: float = 1.0
    names: tuple[str, str] = ("load", "lot")

    def model(self):
        if self.option == "own":
            return OWN[self.kind](self)
        signature, data = inspect.signature(self.kind).parameters, self.data
        required = [name for name, each in signature.items() if each.default is each.empty]
        arguments = {name: ARGUMENTS[name](self) for name in required[1:]}
        if self.option in OPTIONS:
            arguments[self.option] = OPTIONS[self.option](self)
        if self.option == "likelihood":  # a test that stopped at its last failure
            data = changed(data[~is_survivor(data)], entry=None)
            if "n" in signature:
                arguments["n"] = int(data.count.sum()) + 9
            else:  # and one at each stress
                by = self.names[0] if self.kind is AcceleratedLife else None
                data = fl.censoring.type2(data, n=50 if by else int(data.count.sum()) + 9, by=by)
        lot = np.array(data.covariates[self.names[1]] == "a")
        if self.kind is fl.models.Mixture:  # one lot lasts longer
            factors = np.where(lot, 12.0, 1.0)
            data = changed(data, times=data.times * factors, entry=data.entry * factors)
        if self.option in ("cure", "formulas"):  # some survivors are watched for long
            late = lot & (data.covariates[self.names[0]].to_numpy(int) != 2) | data.censored
            rows = np.where(late, len(data), np.arange(len(data)))
            times = fl.concatenate([data.times, fl.exact(8 * self.unit)])[rows]
            data = changed(data, times=times, censored=late, cause=None)
        if self.option == "formulas":
            load, spread = f"`{self.names[0]}`", FAMILIES[self.family].names[1]
            arguments.update(cure=True, formula={spread: load, "cured": f"`{self.names[1]}`"})
        if self.option == "limits":
            data = data[~data.censored | np.equal(*data.times.cut(0))]
            peaks = data.times.cut(1)[1].clip(None, data.times.cut(1)[0] + self.unit)
            data = changed(
                data, right_truncation=np.where(data.entry > 0, np.inf, 1.1 * peaks + 0.9 * self.unit)
            )
        if self.kind is fl.models.MeanLife and self.family == "weibull":
            arguments["fixed"] = {"shape": 2}
        if self.kind is fl.models.StepStress and self.family == "haupt_schabe":
            arguments["fixed"] = {"t0[2]": 3 * self.unit}  # a free end peaks on an observation, in a corner
        if self.kind in (fl.models.Mixture, fl.models.CompetingRisks) and self.family == "gengamma":
            arguments["fixed"] = {"q": [0.6, -0.4]}  # on so few rows it runs off, which takes minutes to show
        if self.kind is fl.models.Mixture and self.family in ("weibull3", "haupt_schabe"):
            edges = {"location": [0.01, 0.1]} if self.family == "weibull3" else {"t0": [2.5, 40]}
            arguments["fixed"] = {name: np.multiply(ages, self.unit) for name, ages in edges.items()}
        arguments["baseline" if self.kind is ProportionalHazards else "family"] = self.family
        return self.kind(data, **arguments)

    def conditions(self):
        if self.option in ("formula", "formulas") or self.kind is Frailty:
            return {"covariates": dict(zip(self.names, (2, "b"), strict=True))}
        return {"stress": 2} if self.kind is fl.models.AcceleratedLife else {}

    def figures(self, fit):
        """Predictions with their intervals, in the first unit of time."""
        at, unit = self.conditions(), self.unit
        tables = [fit.survival(TIMES * unit, **at), fit.hazard(TIMES[0] * unit, **at) * unit]
        return np.vstack([*tables, fit.quantile(0.3, **at) / unit, fit.mean_life(**at) / unit])

    def results(self):
        """By method, its figures; or None if it has no estimate."""
        model, found = self.model(), {}
        for name, method in ("mle", model.mle), ("map", model.map):
            try:
                found[name] = self.figures(method())
            except fl.NoEstimateError:
                found[name] = None
        return found


def cases():
    """Each as the model's class, a family, an option and a label."""
    for name in BUILT_IN:
        kind = getattr(fl.models, name)
        for option in None, *(key for key in OPTIONS if key in inspect.signature(kind).parameters):
            for family in BASELINES * bool(option) if kind is ProportionalHazards else FAMILIES:
                # The exact likelihood is slow, so only one model tries it with every family.
                is_sampled = option == "likelihood" and name != "TypeIICensored"
                if is_sampled and family != ("spline" if kind is ProportionalHazards else "weibull"):
                    continue
                label = "-".join(filter(None, [name, option, family]))
                quick = (family == "exponential" and name != "Mixture") or (kind is Lifetime and not option)
                quick |= family == "weibull" and kind in (Lifetime, AcceleratedLife, MeanLife)
                quick = (quick or family == "spline") and not is_sampled
                yield pytest.param(
                    (kind, family, option, label), id=label, marks=[pytest.mark.slow] * (not quick)
                )
    for kind in OWN:
        yield pytest.param((kind, "weibull", "own", kind.__name__), id=kind.__name__)
    for kind, family, option in COMBINATIONS:
        label = f"{kind.__name__}-{option}-{family}"
        yield pytest.param(
            (kind, family, option, label), id=label, marks=[pytest.mark.slow] * (kind is not Lifetime)
        )
