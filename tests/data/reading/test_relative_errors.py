"""Vague words, read with `error=`."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl


def test_about_is_a_reported_time():
    x = fl.parse([["about 120", "1.8k or so"], ["~0", "12"]], error="20%")
    assert x.equals(fl.reported([[120, 1800], [0, 12]], [[0.2, 0.2], [0.2, 0]])).all()
    assert fl.parse("about 120", error=0.2).equals(fl.reported(120, 0.2))
    assert fl.parse("(100, 120, 150)", error=0.2).equals(fl.triangular(100, 120, 150))


@pytest.mark.parametrize(
    ("text", "before", "after"),
    [("nearly 120", "ramp", 0), ("just over 120", 0, "ramp"), ("~120+", "ramp", 1), ("~<120", 1, "ramp")],
)
def test_each_ramp_is_that_side_of_a_reported_time(text, before, after):
    x, about = fl.parse(text, error="20%"), fl.reported(120, 0.2)
    for t, expected in (110, before), (135, after):
        assert x.membership(t) == (about.membership(t) if expected == "ramp" else expected)


def test_a_table_with_units_flags_and_a_left_censored_row():
    table = "time,status\nabout 2 h,failed\nabout 90 min,censored\nabout 3 h,left\n4 h,failed\n"
    data = fl.read(io.StringIO(table), error="25%", unit="min")
    assert data.times[[0, 1, 3]].equals(fl.reported([120, 90, 240], [0.25, 0.25, 0])).all()
    assert_allclose(data.times[2].membership([0, 50, 200]), [1, 1, fl.reported(180, 0.25).membership(200)])
    assert data.censored.tolist() == [False, True, False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "error=.*spread="),
        ({"error": "20%", "spread": "20%"}, "not both"),
        ({"error": 20}, "no upper bound"),
        ({"error": 0}, "one positive share"),
        ({"error": [0.1, 0.2]}, "one positive share"),
    ],
)
def test_refusals(options, message):
    for reader in fl.parse, lambda texts, **given: fl.read(pd.DataFrame({"time": texts}), **given):
        with pytest.raises(ValueError, match=message):
            reader(["about 5", "7"], **options)


def test_the_sample_remembers_only_a_share_that_was_used():
    def remembered(texts, **options):
        return fl.read(pd.DataFrame({"time": texts}), **options)._origin.spread

    assert np.isclose(remembered(["about 5", "7"], spread="10%"), 0.1)
    assert remembered(["about 5", "7"], spread=1) is None
    assert remembered(["about 5", "7"], error="10%") is None
    assert remembered(["(4.5, 5, 5.5)", "7"], spread="10%") is None
