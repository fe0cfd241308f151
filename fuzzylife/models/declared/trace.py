"""Running a model's `lifetime` in a PyMC model, with the user's `priors` and `fixed` in their places."""

from fuzzylife.inference.bayes import stack  # noqa: F401  (first, to import ArviZ quietly)

# isort: split
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from fuzzylife.data.lifedata import LifeData
from fuzzylife.inference.bayes.pymc_model import UNFIXED, rows_by, shape_of
from fuzzylife.likelihoods.families.base import Parameter
from fuzzylife.likelihoods.graph.densities import require_continuous
from fuzzylife.models.declared.inputs import Inputs, free_name
from fuzzylife.models.model import Model
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import Priors, is_flat, suited
from fuzzylife.priors.conditional import Conditional
from fuzzylife.priors.life import BLife
from fuzzylife.priors.pymc_prior import PyMCPrior, range_under, usual_transform
from fuzzylife.public import suggestion
from fuzzylife.typedefs import Floats

_RESERVED = ("lifetime", "seed", "size")  # the observed variable; and what stands beside parameters in a call


class Replacing(pm.Model):
    """It replaces variables by name, as they are declared."""

    def replace(self, priors: Priors, fixed: Mapping[str, Floats]) -> None:
        """A fixed value is NaN in the elements that stay free."""
        self._priors, self._fixed = priors, fixed
        self.given: dict[str, Any] = {}  # by name: a Prior, or a distribution of a whole vector
        self.ranges: dict[str, tuple[Any, Any] | None] = {}  # that replaced variables would have had

    def register_rv(self, variable: Any, name: str, **options: Any) -> Any:
        if name in self._fixed:
            values, dims = self._fixed[name], options.get("dims")
            whole = pt.constant(values, dtype=variable.dtype)
            if np.isnan(values).any():
                whole = pt.switch(
                    np.isnan(values), self._with_prior(variable, name, name + UNFIXED, options), whole
                )
            return pm.Deterministic(name, whole, dims=dims)
        return self._with_prior(variable, name, name, options)

    def _with_prior(self, variable: Any, name: str, label: str, options: dict[str, Any]) -> Any:
        if name not in self._priors or options.get("observed") is not None:
            return super().register_rv(variable, label, **options)
        self.ranges[name] = ends = range_under(usual_transform(variable), variable)
        prior, shape = self._priors[name], shape_of(variable)
        if getattr(prior, "ndim", 0) and hasattr(prior, "owner"):
            if prior.name or shape_of(prior) != shape:
                raise ValueError(
                    f"the prior for {name} must be a .dist() of one number, or of the shape {shape}"
                )
            dist = change_dist_size(prior, (), expand=True)
        else:
            prior = _in_range(prior, name, positive=bool(ends and np.all(ends[0] == 0)))
            dist = _as_dist(prior, name, shape)
        self.given[name] = prior
        return super().register_rv(dist, label, dims=options.get("dims"))


def _in_range(given: Any, name: str, positive: bool) -> Prior:
    """A variable may be positive by its prior's choice alone. So to cut the new one could undo its point."""
    prior = suited(given, Parameter(name, positive=False))
    if positive and prior._bounds.lower < 0 and not is_flat(prior):
        raise ValueError(
            f"{name} is declared positive, but its new prior {prior} allows negative values: take one that "
            "does not, such as HalfNormal or LogNormal, or declare it otherwise in lifetime()"
        )
    return suited(prior, Parameter(name, positive))


def _as_dist(prior: Prior, name: str, shape: tuple[int, ...]) -> Any:
    if isinstance(prior, PyMCPrior):
        return prior.resized(shape)
    if isinstance(prior, BLife | Conditional):
        raise ValueError(f"{prior!r} is for built-in models: write such a prior for {name} in lifetime()")
    numbers = {key: np.float64(value) for key, value in prior.arguments.items()}
    return getattr(pm, type(prior).__name__).dist(**numbers, shape=shape)


class Trace(NamedTuple):
    model: Replacing
    x: Inputs
    lives: Any  # what `lifetime` returned
    row: str  # the name of the rows' dimension


def trace(
    model: Model, data: LifeData, priors: Priors, fixed: Mapping[str, Floats], by: str = "row"
) -> Trace:
    """For `data`, which may be other than the model's own."""
    rows = data.covariates.iloc[rows_by(data, by)]
    with Replacing(model=None) as graph:
        graph.replace(priors, fixed)
        try:
            lives = model.lifetime(x := Inputs(model.data, rows))
        except KeyError as error:
            if "unknown to the model" in str(error):  # PyMC's words
                error.add_note("A dimension comes from x.group() or x.matrix(): call that on an earlier line")
            raise
        graph.add_coord(row := free_name(by), np.arange(len(rows)))
        x._register(row)
    given, graph._priors, graph._fixed = priors, {}, {}  # what is added later stays as it is written
    _require_sound(graph, lives, f"{type(model).__name__}.lifetime()")
    if unknown := [name for name in given if name not in graph.given and name not in fixed]:
        names = [variable.name for variable in graph.free_RVs]
        near = suggestion(str(unknown[0]), names)
        raise ValueError(
            f"priors names {unknown[0]!r}, but it can replace only a whole free variable: {', '.join(names)}"
            + f": {near}" * bool(near)
        )
    return Trace(graph, x, lives, row)


def _require_sound(graph: Replacing, lives: Any, method: str) -> None:
    for dist in lives.values() if isinstance(lives, Mapping) and lives else [lives]:
        if getattr(dist, "owner", None) and dist in graph.basic_RVs:
            raise TypeError(
                f"{method} returned the variable {dist.name}: return its .dist(), with no name or data"
            )
        try:
            require_continuous(dist, "a lifetime")
        except TypeError as error:
            raise TypeError(
                f"{method} must return a lifetime's law, or a dict of such by cause: {error}"
            ) from None
    if taken := [name for name in _RESERVED if name in graph.named_vars]:
        raise ValueError(f"{method} declares {taken[0]!r}, which means something else in a model: rename it")
    if discrete := [each.name for each in graph.free_RVs if not each.dtype.startswith("float")]:
        raise TypeError(f"{method} declares the discrete {discrete[0]}: sum it out, as pm.Mixture does")
