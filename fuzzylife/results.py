"""The classes of fits, for annotations and `help()`. Only a model's methods and `fl.load` make them.

Each takes its model's class as a parameter, as in `fl.results.Posterior[fl.models.Lifetime]`.
"""

from fuzzylife.inference.bayes.posterior import Posterior
from fuzzylife.inference.bayes.prior_draws import PriorDraws
from fuzzylife.inference.bayes.quadrature import Quadrature
from fuzzylife.inference.classical.bootstrap import Bootstrap
from fuzzylife.inference.classical.mle import MAP, MLE, Moments
from fuzzylife.inference.classical.point import PointEstimate
from fuzzylife.inference.classical.weibayes import Weibayes
from fuzzylife.inference.extension.estimate import FuzzyEstimate
from fuzzylife.inference.results.result import Result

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
