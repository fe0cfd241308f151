"""Data that a reader of format 1 would misread."""

from pathlib import Path

import h5py
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime

SAVED = Path(__file__).parents[1] / "saved"
TIMES = fl.lr([2.0, 3, 3.5, 5], 1.5, 1.5)
MODELS = {
    "reported": lambda: Lifetime(fl.reported([20, 45, 70, 130], "20%")),
    "doubtful": lambda: CompetingRisks(fl.LifeData(TIMES, cause=[1, "1|2:0.4", 2, "1:0.1|2"])),
    "progressive": lambda: Lifetime(
        fl.censoring.progressive(TIMES, [4, 0, 1, 9]), "exponential", likelihood="exact"
    ),
}


def format_of(path):
    with h5py.File(path) as file:
        return file["constant_data"].attrs["fuzzylife_format"]


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_file_opens_whole(name, tmp_path):
    fit, loaded = MODELS[name]().mle(), fl.load(SAVED / f"version-2-{name}.nc")
    for each in loaded, loaded.model.mle():
        assert_allclose([*each.params.values(), each.loglik], [*fit.params.values(), fit.loglik], rtol=1e-7)
    fit.save(tmp_path / "fit.nc")
    assert format_of(tmp_path / "fit.nc") == 2


def test_other_data_keep_format_1(tmp_path):
    CompetingRisks(fl.LifeData(TIMES, cause=[1, "1|2", 2, 2])).mle().save(tmp_path / "fit.nc")
    assert format_of(tmp_path / "fit.nc") == 1
