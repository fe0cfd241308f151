"""Simulation-based calibration of each model: `python benchmarks/calibration.py [replicates [design]]`."""

import sys
from typing import Any

import numpy as np
import pandas as pd

import fuzzylife as fl
from fuzzylife.models import (
    AcceleratedLife,
    CompetingRisks,
    Lifetime,
    MeanLife,
    Mixture,
    ProportionalHazards,
    StepStress,
    TypeIICensored,
)

# Lives are near 10, so a time is known to about ± 6.
PEAKS = np.arange(3, 3000, 6)
LIFE, SHAPE, EFFECT = "LogNormal(2.3, 0.3)", "LogNormal(0.6, 0.25)", "Normal(0, 0.3)"


def designs() -> dict[str, Any]:
    """Only the size, covariates and censoring of these data count: each replicate has times of its own."""
    n = np.arange(60)
    data = fl.LifeData(1.0 + n / 3, covariates={"x": n % 2, "batch": n % 5, "stress": 1 + n % 3})
    causes = fl.LifeData(data.times, cause=1 + n % 2)
    weibull, linear = {"scale": LIFE, "shape": SHAPE}, {"Intercept": "Normal(2.3, 0.3)", "shape": SHAPE}
    return {
        "Lifetime": Lifetime(data, priors=weibull),
        "Lifetime, formula": Lifetime(data, formula="x", priors={**linear, "x": EFFECT}),
        "Lifetime, group": Lifetime(
            data, group="batch", priors={**linear, "batch_sd": "LogNormal(-1.2, 0.3)"}
        ),
        "Lifetime, slopes": Lifetime(
            data,
            formula="x + (1 + x | batch)",
            priors={
                **linear,
                "x": EFFECT,
                **dict.fromkeys(["batch_sd", "batch_x_sd"], "LogNormal(-1.2, 0.3)"),
            },
        ),
        "Lifetime, shape": Lifetime(
            data,
            formula={"shape": "x"},
            priors={"scale": LIFE, "shape_Intercept": "Normal(0.6, 0.25)", "shape_x": EFFECT},
        ),
        # The test ends at 62, long after most failures.
        "Lifetime, cure": Lifetime(3 * data.times, cure=True, priors={**weibull, "cured": "Beta(3, 5)"}),
        "Mixture": Mixture(
            data,
            priors={"weight": "Beta(6, 6)", "scale": "LogNormal(2.9, 0.7)", "shape": "LogNormal(1.2, 0.2)"},
        ),
        "ProportionalHazards, spline": ProportionalHazards(
            data, "x", knots=[6, 11], priors={"shape": SHAPE, "Intercept": EFFECT, "x": EFFECT}
        ),
        "ProportionalHazards, piecewise": ProportionalHazards(
            data,
            "x",
            "piecewise",
            [6, 11],
            priors={"relative_hazard": "LogNormal(0.7, 0.4)", "Intercept": "Normal(-2.8, 0.3)", "x": EFFECT},
        ),
        "ProportionalHazards, lognormal": ProportionalHazards(
            data,
            "x",
            "lognormal",
            priors={"mu": "Normal(2.3, 0.3)", "sigma": "LogNormal(-0.5, 0.2)", "x": EFFECT},
        ),
        "CompetingRisks": CompetingRisks(causes, priors={"mean": "LogNormal(3, 0.3)"}),
        "TypeIICensored": TypeIICensored(data.times[:45], 60, priors={"mean": LIFE}),
        "TypeIICensored, exact": TypeIICensored(
            data.times[:45], 60, priors={"mean": LIFE}, likelihood="exact"
        ),
        "MeanLife": MeanLife(data, "weibull", fixed={"shape": 2}, priors={"scale": LIFE}),
        "AcceleratedLife": AcceleratedLife(
            data, "stress", priors={"C": LIFE, "A": "Normal(1, 0.3)", "shape": SHAPE}
        ),
        "StepStress": StepStress(data, [8], priors={"mean": [LIFE, "LogNormal(1.6, 0.3)"]}),
    }


if __name__ == "__main__":
    replicates = int(sys.argv[1]) if sys.argv[1:] else 1000
    tables = {
        name: fl.studies.calibrate(model, PEAKS, replicates, seed=1, workers=2)
        for name, model in designs().items()
        if name.startswith("".join(sys.argv[2:]))
    }
    print(pd.concat(tables)[["coverage", "coverage_se", "p", "failed"]].round(3).to_string())
