"""A model in words."""

from typing import TYPE_CHECKING

from fuzzylife.priors.life import BLife

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


def describe_model(model: "Model", priors: bool) -> str:
    """Its title, then a line for each fixed value, and with `priors` for each prior."""
    target, pooling, lines = model._target, model._likelihood.pooling, [model._title()]
    shown = model.priors if priors else {}
    for name in dict.fromkeys(
        each.name if each.name in {*shown, *target.fixed} else each.stem
        for each in model._likelihood.parameters
    ):
        if name in target.fixed:
            lines.append(f"  {name} = {target.fixed[name]:g} (fixed)")
        elif isinstance(shown.get(name), BLife):
            lines.append(f"  life ~ {shown[name]}, which sets {name}")
        elif name in shown:
            lines.append(f"  {name} ~ {shown[name]}" + " (default)" * (name in model._defaults))
    for term in pooling.terms if pooling and priors else ():
        for places, sd in zip(term.places, term.sds, strict=True):
            first, last, spread = (target.names[i] for i in (places[0], places[-1], sd))
            lines.append(
                f"  {first} to {last} ~ Normal(mu=0, sigma={spread})" + ", correlated" * bool(term.partials)
            )
    return "\n".join(lines)
