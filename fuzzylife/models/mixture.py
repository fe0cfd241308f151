"""A population of several kinds of unit, each with a law of its own."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from fuzzylife.data.lifedata import LifeData, describe_sample, raw_sample
from fuzzylife.data.reading.reader import as_lifedata
from fuzzylife.inference.search.landscapes.mixed import MixedSample
from fuzzylife.likelihoods.families import family_named, require_distinct_names
from fuzzylife.likelihoods.families.base import Family
from fuzzylife.models.built_in import BuiltIn
from fuzzylife.priors.choice import Priors
from fuzzylife.public import public
from fuzzylife.results.result import Result
from fuzzylife.running.seeds import Seed, settle_seed
from fuzzylife.simulation.lives import uniform_shares
from fuzzylife.simulation.stopping import stopped_like, units_like

_MOST_COMPONENTS = 6
_DRAWS_CHECKED, _MOST_COLLAPSED = 200, 0.05


class Mixture(BuiltIn):
    """Each unit is of one of several components, and the data do not say which: F = Σ weight[k] F_k.

    Components of one family, with the same priors and fixed values, are numbered in order of their medians.
    A fit's `component_probabilities()` says whose each unit is, and `cause=k` in a prediction asks about
    component k alone.

    Parameters
    ----------
    data
        As for `Lifetime`.
    family
        A list with each component's family. One family alone stands for two components of it.
    priors, fixed
        By parameter name, such as `scale[1]`. Plain `scale` stands for every component's. The last weight is
        what the others leave, and so takes neither.

    Examples
    --------
    >>> import fuzzylife as fl
    >>> times = [0.8, 1.0, 1.1, 1.3, 1.6, 7, 9, 10, 11, 12, 13, 14, 15, 17, 20]
    >>> fit = fl.models.Mixture(times, ["lognormal", "weibull"]).mle()
    >>> round(fit.params["weight[1]"], 2), round(fit.params["scale[2]"], 1)
    (0.33, 14.2)
    """

    @public
    def __init__(
        self,
        data: Any,
        family: str | Family | Sequence[str | Family] = "weibull",
        *,
        priors: Priors | None = None,
        fixed: Mapping[str, Any] | None = None,
    ) -> None:
        names = [family] * 2 if isinstance(family, str | Family) else family
        if not isinstance(names, list | tuple) or not 2 <= len(names) <= _MOST_COMPONENTS:
            raise ValueError(f"a mixture takes a list of 2 to {_MOST_COMPONENTS} families, not {family!r}")
        data, families = as_lifedata(data), [family_named(name) for name in names]
        require_distinct_names(families)
        super().__init__(data, landscape := MixedSample(data, families), priors, fixed)
        self._components = landscape.components

    @property
    def family(self) -> list[str]:
        """Each component's."""
        return [family.name for family in self._likelihood.families]

    @public
    def simulate(self, size: int | None = None, *, seed: Seed = None, **params: Any) -> LifeData:
        """Exact lifetimes, from a test that stops as the data's did.

        Parameters
        ----------
        size
            How many units: by default, as many as the data have.
        seed
            A whole number that fixes the random draws, or a NumPy Generator.
        params
            The parameters' values, by name.
        """
        values, components = self._target.complete(params), self._components
        rng = np.random.default_rng(settle_seed(seed))
        units = units_like(self._data, size) if self._data._scheme else None
        shares = uniform_shares(self._units(size) if units is None else len(units), rng)
        chosen = rng.choice(components.count, len(shares), p=values[0, : components.count])
        lives = components.quantiles(shares, values)[0, chosen, np.arange(len(shares))]
        return raw_sample(lives) if units is None else stopped_like(self._data, units, lives, rng)

    def fuzzy_estimate(self, *arguments: Any, **options: Any) -> NoReturn:
        """A mixture has none, whatever the `arguments` and `options`.

        Wherever two times can meet, a component may shrink onto them.
        """
        raise ValueError(
            "a mixture has no fuzzy estimate, as its likelihood has no bound: use mle() or sample()"
        )

    def _doubts_about(self, fit: Result[Any]) -> list[str]:
        if fit.method != "bayes" or (draws := fit._estimator.draws) is None:
            return []
        some = draws[:: max(len(draws) // _DRAWS_CHECKED, 1)]
        share = self._components.collapsed(some, self._likelihood.counts).any(axis=1).mean()
        doubt = (
            f"in {share:.0%} of the draws a component has shrunk onto a few times. If the times are rounded, "
            "give them as intervals; otherwise take fewer components, or give the spreads tighter priors"
        )
        return [doubt] if share > _MOST_COLLAPSED else []

    def _arguments(self) -> dict[str, Any]:
        return {"family": self.family}

    def _title(self) -> str:
        return f"Mixture of {' + '.join(self.family)}: {describe_sample(self._data)}"
