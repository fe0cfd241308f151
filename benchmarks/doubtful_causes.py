"""Doubtful failures: the B10 life by weights, and by calling each unit what it more likely was.

python benchmarks/doubtful_causes.py
"""

import warnings

import numpy as np

import fuzzylife as fl

B10 = 100 * (-np.log(0.9)) ** (1 / 2.5)
REPLICATES, STOP, CLARITY = 400, 120, 1.5


def samples(size: int, rng: np.random.Generator) -> dict[str, fl.LifeData]:
    """A unit fails, or is removed unharmed. A normal reading, higher after a failure, hints at which."""
    life, removal = 100 * rng.weibull(2.5, size), rng.exponential(200, size)
    odds = np.exp(CLARITY * rng.normal(CLARITY * (life < removal)) - CLARITY**2 / 2)
    end = np.minimum(life, removal)
    causes = {
        "weights": [{"failed": each / (1 + each), "removed": 1 / (1 + each)} for each in odds],
        "the likelier": ["failed" if each > 1 else "removed" for each in odds],
    }
    return {
        name: fl.LifeData(np.minimum(end, STOP), cause=np.where(end > STOP, 0, np.fromiter(cause, object)))
        for name, cause in causes.items()
    }


def main() -> None:
    warnings.simplefilter("ignore", fl.FitWarning)
    rng = np.random.default_rng(1)
    for size in 100, 1000:
        found: dict[str, list[tuple[float, bool]]] = {}
        for _ in range(REPLICATES):
            for name, data in samples(size, rng).items():
                fit = fl.models.CompetingRisks(data, {"failed": "weibull", "removed": "exponential"}).mle()
                estimate, lower, upper = fit.quantile(0.1, cause="failed").iloc[0]
                found.setdefault(name, []).append((estimate / B10 - 1, lower < B10 < upper))
        for name, rows in found.items():
            bias, coverage = np.mean(rows, axis=0)
            print(f"{size:5} units, {name:13} bias {bias:+.1%}, coverage {coverage:.1%}")


if __name__ == "__main__":
    main()
