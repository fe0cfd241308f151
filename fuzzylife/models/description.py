"""A model in words."""

from fuzzylife.models.base import Model
from fuzzylife.priors.life import BLife


def describe_model(model: Model, priors: bool) -> str:
    """Its title, then a line for each fixed value, and with `priors` for each prior."""
    target, pooled, lines = model._target, model._scheme.pooled, [model._title()]
    for name in target.names:
        if name in target.fixed:
            lines.append(f"  {name} = {target.fixed[name]:g} (fixed)")
        elif name not in target.priors:  # a mixture's last weight
            continue
        elif priors and isinstance(target.priors[name], BLife):
            lines.append(f"  life ~ {target.priors[name]}, which sets {name}")
        elif priors and name not in pooled:
            lines.append(f"  {name} ~ {target.priors[name]}" + " (default)" * (name in model._defaults))
    if pooled and priors:
        lines.append(f"  {pooled[0]} to {pooled[-1]} ~ Normal(mu=0, sigma={target.names[-1]})")
    return "\n".join(lines)
