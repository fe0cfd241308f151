"""Simulation-based calibration."""

import pytest
from numpy.testing import assert_allclose
from places import ROOT

import fuzzylife as fl


def calibrated(name, replicates):
    import runpy

    script = runpy.run_path(str(ROOT / "benchmarks" / "calibration.py"))
    return fl.studies.calibrate(script["designs"]()[name], script["PEAKS"], replicates, seed=1, workers=1)


@pytest.mark.slow
def test_calibration_passes_fuzzy_times_and_fails_their_peaks():
    table = calibrated("Lifetime", 80)
    assert table.loc["fuzzy", "p"].min() > 0.01
    assert table.loc["fuzzy", "coverage"].min() > 0.87
    assert table.loc[("peaks", "shape"), "p"] < 1e-4
    assert_allclose(table.filter(like="tenth").sum(axis=1), 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "Lifetime, formula",
        "Lifetime, group",
        "Lifetime, shape",
        "Lifetime, cure",
        "Mixture",
        "CompetingRisks",
        "TypeIICensored",
        "MeanLife",
        "AcceleratedLife",
        "StepStress",
    ],
)
def test_every_model_is_calibrated(name):
    table = calibrated(name, 30).loc["fuzzy"]
    assert table["p"].min() > 0.002
    assert table["coverage"].mean() > 0.85
    assert not table["failed"].any()
