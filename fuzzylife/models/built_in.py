"""What the built-in models share: a law with linear predictors, and a prior for each parameter."""

from collections.abc import Mapping
from typing import Any, Self

from fuzzylife.data.lifedata import LifeData, describe_sample
from fuzzylife.inference.bayes.own_draws import Meaning
from fuzzylife.inference.search.landscapes.base import Landscape
from fuzzylife.inference.search.log_posterior import LogPosterior
from fuzzylife.likelihoods.families import with_families
from fuzzylife.likelihoods.integration.stopping.plan import require_one_law
from fuzzylife.models.model import Model
from fuzzylife.models.saved.saving import built_in_class, saved_built_in
from fuzzylife.predictions.conditions import Conditions
from fuzzylife.priors.base import Prior
from fuzzylife.priors.choice import Inherited, Priors, choose
from fuzzylife.typedefs import Floats


class BuiltIn(Model):
    """Its `__init__` chooses a Landscape. `sample()` then needs no PyMC graph."""

    _defaults: list[str]
    _is_exact = False  # whether it was given `likelihood="exact"`

    def __init__(
        self, data: LifeData, landscape: Landscape, priors: Priors | None, fixed: Mapping[str, float] | None
    ) -> None:
        if type(self).lifetime is not Model.lifetime:
            raise TypeError(
                f"{type(self).__name__} has a lifetime(), which a built-in model would not use: subclass "
                "fl.models.Model itself"
            )
        choice = choose(landscape.likelihood, landscape.default_priors(), priors, fixed)
        self._data, self._defaults = data, choice.defaults
        self._target = LogPosterior(landscape, choice.priors, choice.fixed)
        if landscape.likelihood.stopped:
            require_one_law(data, landscape.likelihood.kinds)

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each free parameter, defaults included."""
        pooled = self._likelihood.pooled
        return {name: prior for name, prior in self._target.priors.items() if name not in pooled}

    def _declare(self) -> None:
        pass

    def _build(self, by: str) -> Any:
        from fuzzylife.inference.bayes.pymc_model import build

        return build(self._target, by)

    def _remade(self, data: LifeData | None = None, priors: Priors | None = None, **arguments: Any) -> Self:
        """`arguments` take the place of the saved ones."""
        priors = Inherited(self.priors, self._defaults) if priors is None else priors
        model, arguments = (
            self._unfitted(),
            with_families(self._arguments() | arguments, self._likelihood.families),
        )
        built_in_class(type(self)).__init__(
            model, self.data if data is None else data, **arguments, priors=priors, fixed=self.fixed
        )
        return model

    def _arguments(self) -> dict[str, Any]:
        """The constructor's, as they are saved, but for the data, the priors and the fixed values."""
        raise NotImplementedError

    @property
    def _likelihood_argument(self) -> dict[str, str]:
        """The default is left out, so that releases which lack the argument still open such a fit."""
        return {"likelihood": "exact"} if self._is_exact else {}

    def _sample_in_words(self) -> str:
        return describe_sample(self._data) + ", by the exact likelihood" * self._is_exact

    def _columns(self) -> list[str]:
        return []

    def _conditions(self) -> Conditions | None:  # type: ignore[override]
        return None

    def _own_meaning(self) -> Meaning:
        return {}

    def _saved(self, params: Floats) -> dict[str, Any]:
        return saved_built_in(self, params)
