"""The classes of fits, for annotations and `help()`. Only a model's methods and `fl.load` make them.

Each takes its model's class as a parameter, as in `fl.results.Posterior[fl.models.Lifetime]`.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fuzzylife.inference.bayes.posterior import Posterior
    from fuzzylife.inference.bayes.prior_draws import PriorDraws
    from fuzzylife.inference.bayes.quadrature import Quadrature
    from fuzzylife.inference.classical.bootstrap import Bootstrap
    from fuzzylife.inference.classical.mle import MAP, MLE, Moments
    from fuzzylife.inference.classical.point import PointEstimate
    from fuzzylife.inference.classical.weibayes import Weibayes
    from fuzzylife.inference.extension.estimate import FuzzyEstimate
    from fuzzylife.results.result import Result

__all__ = [
    "MAP",
    "MLE",
    "Bootstrap",
    "FuzzyEstimate",
    "Moments",
    "PointEstimate",
    "Posterior",
    "PriorDraws",
    "Quadrature",
    "Result",
    "Weibayes",
]

# Each lives with its method, which imports this package. So it is imported when first used.
_HOMES = {
    "Bootstrap": "inference.classical.bootstrap",
    "FuzzyEstimate": "inference.extension.estimate",
    "MAP": "inference.classical.mle",
    "MLE": "inference.classical.mle",
    "Moments": "inference.classical.mle",
    "PointEstimate": "inference.classical.point",
    "Posterior": "inference.bayes.posterior",
    "PriorDraws": "inference.bayes.prior_draws",
    "Quadrature": "inference.bayes.quadrature",
    "Result": "results.result",
    "Weibayes": "inference.classical.weibayes",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'fuzzylife.results' has no attribute {name!r}")
        return getattr(importlib.import_module(f"fuzzylife.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
