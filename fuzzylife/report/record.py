"""A fit as plain data, for JSON."""

import math
from typing import Any

from fuzzylife.inference.classical.bootstrap import Bootstrap
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.models.accelerated import Accelerated
from fuzzylife.report.analysis import Analysis
from fuzzylife.report.answer import designs
from fuzzylife.report.comparison import Comparison
from fuzzylife.report.shown import Cut, Shown, too_narrow

_DETAILS = ("loglik", "aic", "bic", "divergences", "failed", "seed")


def by_method(analysis: Analysis) -> dict[str, Any]:
    return {
        method: _failure(each) if isinstance(each, str) else _record(each)
        for method, each in analysis.outcomes.items()
    }


def with_rival(comparison: Comparison, whose: str) -> dict[str, Any]:
    """The first design's records, each with the rival's. That one's warnings are repeated, after `whose`."""
    records, rivals = map(by_method, comparison.designs)
    for method, own in records.items():
        rival = own["rival"] = rivals[method]
        if "warnings" in own:
            doubts = [rival["error"]] if "error" in rival else rival["warnings"]
            own["warnings"] += [whose + doubt for doubt in doubts] + comparison.warnings
    return records


def by_level(comparison: Comparison, column: str) -> dict[str, Any]:
    def level(name: str) -> str:
        return name.removeprefix(f"{column} = ")

    ratios = {
        method: {
            level(name): {label: row.to_dict() for label, row in rows.items()} for name, rows in each.items()
        }
        for method, each in comparison.ratios.items()
    }
    facts = {
        "reference": level(comparison.reference.name),
        "ratios": ratios,
        "test": comparison.test and comparison.test._asdict(),
        "shape_test": comparison.shape_test and comparison.shape_test._asdict(),
        "method": comparison.method,
        "sentence": designs.verdict(comparison),
        "warnings": comparison.warnings + designs.doubts(comparison),
    }
    levels = {level(design.name): by_method(design) for design in comparison.designs}
    return {"by": column, "levels": levels, "comparison": finite(facts)}


def _record(fit: Shown) -> dict[str, Any]:
    result, summary, model, level = fit.result, fit.summary, fit.result.model, fit.summary.attrs.get("level")

    def spans(lower: str, upper: str) -> dict[str, list[float]]:
        return {name: [row[lower], row[upper]] for name, row in summary.iterrows()}

    fields: dict[str, Any] = {"params": summary["estimate"].to_dict(), "se": getattr(result, "se", None)}
    fields["intervals"] = spans("lower", "upper")
    fields.update(interval=summary.attrs["interval"], level=level, family=model.family, fixed=model.fixed)
    if result.method in ("bayes", "map"):
        fields["priors"] = {name: repr(prior) for name, prior in model.priors.items()}
    if result.method == "bayes":
        fields.update(hpd=spans("hpd_lower", "hpd_upper"), medians=summary.attrs.get("medians", []))
        fields.update({key: summary[key].dropna().to_dict() for key in ("r_hat", "ess_bulk", "ess_tail")})
    if "adjusted_lower" in summary:
        fields["adjusted"] = spans("adjusted_lower", "adjusted_upper")
    if "side" in summary.attrs:
        fields["side"] = summary.attrs["side"]
    if narrow := too_narrow({result.method: fit}):
        fields["too_narrow"] = narrow
    if isinstance(result, FuzzyEstimate):
        fields.update(
            cuts=summary["cuts"].to_dict(), **{"estimator": result._estimator, "stop": result._stop}
        )
    if isinstance(result, Bootstrap):
        fields["replicates"] = len(result.replicates)
    fields.update({key: getattr(result, key) for key in _DETAILS if hasattr(result, key)})
    fields.update(model=type(model).__name__, warnings=fit.warnings, notes=result.notes, unit=model.data.unit)
    fields["predictions"] = {label: row.to_dict() for label, row in fit.predictions.items()}
    if fit.questions.horizons:
        sales = [
            {"time": time, "units": units} for time, units in fit.questions.counted.get("sales", {}).items()
        ]
        conditions = fit.questions.fleet_where(model)
        fields["forecast"] = {
            "warranty": None,
            **fit.questions.counted,
            "sales": sales,
            "conditions": conditions,
        }
    if fit.ratios:
        fields["ratios"] = {name: row.to_dict() for name, row in fit.ratios.items()}
    # An infinite estimate is null, as a missing one is.
    fields["infinite"] = [label for label, row in fit.predictions.items() if row["estimate"] == math.inf]
    if isinstance(model, Accelerated) and model.reference:
        fields["reference"] = model.reference
    return finite(fields)


def _failure(reason: str) -> dict[str, Any]:
    """The record of a method that has no estimate."""
    return {"params": None, "se": None, "intervals": None, "error": reason}


def finite(value: Any) -> Any:
    """JSON has no infinity: an unbounded end is null."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, Cut):
        return finite(value._asdict())
    if isinstance(value, list):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
