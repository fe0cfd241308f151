"""A regression's coefficients as ratios, and what each is a ratio of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fuzzylife.likelihoods.families.base import Family, Link
from fuzzylife.likelihoods.laws.proportional import hazard_power
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.likelihoods.parameter_map import LinearMap, Predicted
from fuzzylife.predictions.quantities import Quantity

if TYPE_CHECKING:
    from fuzzylife.models.model import Model

LIVES, HAZARDS = "lives", "hazards"


class Ratio(NamedTuple):
    """A rise of 1 in the coefficient's column multiplies what it is `of` by exp(`power` × coefficient)."""

    name: str
    place: int  # among the model's parameters
    power: float
    of: str


def as_quantity(ratios: Sequence[Ratio]) -> Quantity:
    places, powers = [each.place for each in ratios], np.array([each.power for each in ratios])
    return Quantity(lambda params: params[:, places] * powers, np.exp, "log")


def ratios_of(model: Model) -> list[Ratio]:
    """For each coefficient that is the log of a ratio; or a ValueError that says why none is."""
    likelihood = model._likelihood
    if model._landscape.written_prior:
        raise ValueError("ratios() is for a built-in regression. In your own model, take exp() of the draws")
    if not getattr(model, "formula", None):
        has_stress = likelihood.design is not None
        hint = ". For the ratio of lives at two stresses, use acceleration_factor()" * has_stress
        raise ValueError(f"this model has no formula, so it has no coefficients to give as ratios{hint}")
    found = list(_each(likelihood))
    if ratios := [each for each in found if isinstance(each, Ratio)]:
        return ratios
    raise ValueError(
        found[0] if found else "the formula has no coefficient but its intercept, which is no ratio"
    )


def _each(likelihood: Likelihood) -> Iterator[Ratio | str]:
    """Ratios; and for each predictor whose coefficients are none, the reason."""
    laws, parameters = likelihood.laws, likelihood.parameters
    assert isinstance(laws.map, LinearMap)
    for k, (law, columns) in enumerate(zip(laws.families, laws.columns, strict=True)):
        effects: dict[str, tuple[Link, range, bool]] = {}
        for name, source in zip(law.names, laws.map.sources[columns], strict=True):
            if isinstance(source, Predicted) and (places := range(len(parameters))[source.places]):
                has_intercept = parameters[places[0]].stem in ("Intercept", f"{name}_Intercept")
                if own := places[has_intercept:]:
                    effects[name] = source.link, own, has_intercept
        moved = [name for name, x in zip(law.names, laws.map.sources[columns], strict=True) if _is_moved(x)]
        family = likelihood.families[k]  # with no cured share
        whose = f" of cause {laws.causes[k]}" if laws.causes else " of the uncured" * law.has_cure
        for name, (link, own, has_intercept) in effects.items():
            is_alone = {*effects, *moved} & set(family.names) == {name}
            meaning = _of_scale(family, is_alone) if name == family.scale.name else None
            if not (meaning := meaning or _of_parameter(name, link)):
                yield (
                    f"the formula adds to the {family.name} law's {name}, so its coefficients are "
                    "differences and not ratios: read them in summary(). For hazard ratios, fit "
                    "ProportionalHazards"
                )
            elif not has_intercept:
                yield "with no intercept, a coefficient may be a level and not a ratio: give the formula one"
            else:
                power, of = meaning
                of += whose * (name in family.names)
                yield from (Ratio(parameters[i].name, i, power, of) for i in own)


def _is_moved(source: int | Predicted) -> bool:
    """Within one group, by an offset or by a varying slope."""
    if isinstance(source, int):
        return False
    return any(np.ptp(column) for column in (source.columns[-1], *(each.column for each in source.effects)))


def _of_scale(family: Family, is_alone: bool) -> tuple[float, str] | None:
    """Lives and hazards keep one ratio at every age only if the law's other parameters stay as they are."""
    if family.scale.stretches:
        return 1.0, LIVES if is_alone else "time scales"
    if is_alone and (power := hazard_power(family)):
        return power, HAZARDS
    if is_alone and family.law.whole.origin is not None:
        return 1.0, f"{LIVES} past the location"
    return None


def _of_parameter(name: str, link: Link) -> tuple[float, str] | None:
    if link.parameter.is_share:
        return 1.0, f"odds of being {name}"
    return (float(link.sign), name) if link.parameter.positive else None
