"""The files of Stata, SAS and SPSS."""

import io
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from files import read, rows

import fuzzylife as fl

inf = np.inf
SAMPLES = Path(__file__).parent / "samples"
PLAIN = [[8, 8, 1], [15, inf, 1], [27, 27, 1]]


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version):
    days = pd.to_datetime(["2021-01-09", "2021-01-16", "2021-01-28"])
    table = pd.DataFrame({"installed": pd.Timestamp("2021-01-01"), "removed": days, "lot": ["a", "", "b"]})
    table["status"] = pd.Categorical(["failed", "censored", "failed"])
    table.to_stata(file := io.BytesIO(), version=version, write_index=False)
    data = read(file.getvalue())
    assert (rows(data), data.covariates["lot"].isna().tolist()) == (PLAIN, [False, True, False])


def test_a_sas_transport_file_keeps_its_zeros():
    data = fl.read(SAMPLES / "adtte.xpt")
    assert (rows(data), data.covariates["USUBJID"].tolist()) == (PLAIN, list("abc"))


def test_spss():
    pytest.importorskip("pyreadstat")
    assert rows(fl.read(SAMPLES / "adtte.sav")) == PLAIN


def test_spss_without_the_package_that_reads_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(fl.DataError, match="an SPSS file: install pyreadstat"):
        fl.read(SAMPLES / "adtte.sav")
