"""Lives between dates that are known to a month, a year or a window; and episodes as dates."""

import ast
import io
import re

import numpy as np
import pandas as pd
import pytest
from files import ADVICE, corners, read, rows
from numpy.testing import assert_allclose
from scipy import integrate, stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

inf = np.inf


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("Jan 2021", "March 2021", (28, 59, 59, 90)),
        ("Jan\u00a02021", "04/2021", (59, 89, 90, 120)),
        ("2021-01", "2021-03-02", (29, 29, 60, 60)),
        ("2021-01-11", "Jan 2021", (0, 0, 21, 21)),
        ("Jan 2021", "Jan 2021", (-31, 0, 0, 31)),
        ("2021", "2023", (365, 730, 730, 1095)),
        ("Q1 2021", "2022", (275, 365, 640, 730)),
        ("2021-01-11", "2021-01-19", (8, 8, 8, 8)),
    ],
)
def test_a_month_or_a_year_in_place_of_a_day(start, end, expected):
    text = f"installed,removed\n{start},{end}\n"
    for data in read(text), fl.read(pd.read_csv(io.StringIO(text))):
        assert (corners(data.times), data.unit) == ([list(expected)], "days")
    assert_allclose(corners(read(text, unit="h").times), [np.multiply(expected, 24)])


def test_survivors_with_vague_starts_have_the_chance_of_lasting_from_any_day_of_the_month():
    text = "installed,removed,event\nJan 2021,,0\nMar 2021,,0\nFeb 2021,Feb 2021,0\nJan 2021,Feb 2021,1\n"
    found = Lifetime(read(text, until="2021-03-11")).loglik(scale=30, shape=2)
    law = stats.weibull_min(2, scale=30)

    def mean(chance, a, b):
        return integrate.quad(chance, a, b)[0] / (b - a)

    chances = [
        mean(law.sf, 38, 69),
        mean(law.sf, 0, 10),
        mean(lambda t: law.sf(t) * 2 * (1 - t / 28), 0, 28),
        mean(lambda start: law.cdf(59 - start) - law.cdf(31 - start), 0, 31) * 31 / 28,
    ]
    assert_allclose(found, np.log(chances), atol=1e-7)


def test_last_inspected_with_date_failed():
    text = "installed,last inspected,date failed\n2021-01-01,2021-01-06,2021-01-10\n2021-01-01,2021-01-15,\n"
    text += "2021-01-01,,2021-01-04\n"
    assert rows(read(text)) == [[5, 9, 1], [14, inf, 1], [0, 3, 1]]
    assert rows(read(text, until="2021-01-21"))[1] == [20, inf, 1]
    option, value = ADVICE.findall(Lifetime(read(text)).notes[0])[0]
    assert rows(read(text, until="2021-01-21", **{option: ast.literal_eval(value)}))[0] == [9, 9, 1]
    for flag, running in ("event", "0"), ("cause", "0"), ("cause", "Censored"):
        removed = f"installed,last checked,removed,{flag}\n2021-01-01,2021-01-06,2021-01-10,{running}\n"
        assert rows(read(removed)) == [[9, inf, 1]]


def test_two_windows():
    expected, running = [[2, 3, 6, 7], [0, 0, 3, 3], [5, 5, 9, 9]], [False, False, True]
    roles = dict(zip("abcd", ("start_lower", "start_upper", "end_lower", "end_upper"), strict=True))
    body = "\n0,4,6,7\n1,1,,4\n0,4,9,\n"
    dated = re.sub(r"\d", lambda day: f"2021-01-1{day[0]}", body)
    for data in (
        read("EL,ER,SL,SR" + body),
        fl.read(pd.read_csv(io.StringIO("EL,ER,SL,SR" + body.replace("9,", "9,inf")))),
        read(",".join(roles.values()) + body),
        read("a,b,c,d" + body, columns=roles),
        read("EL,ER,SL,SR" + dated),
        read("a,b,c,d" + dated, columns=roles),
    ):
        assert (corners(data.times), data.censored.tolist()) == (expected, running)
    one_day = read("a,c,d\n1,6,7.5\n", columns={"a": "start_date", "c": "end_lower", "d": "end_upper"})
    assert rows(one_day) == [[5, 6.5, 1]]
    assert rows(read("EL,ER,SL,SR,right_truncation\n1,1,6,7,9\n")) == [[5, 6, 1, 9]]


EPISODES = (
    "id,start,end,event\nA,2021-01-01,2021-01-03,0\nB,2021-01-02,2021-01-09,1\nA,2021-01-{},2021-01-11,1\n"
)


def test_a_subject_s_episodes_as_dates():
    lives = [[2, inf, 1], [7, 7, 1], [8, 8, 1]]
    data = read(EPISODES.format("03"))
    assert rows(data) == [[2, inf, 1, 0], [7, 7, 1, 0], [10, 10, 1, 2]]
    assert data.subject.tolist() == list("ABA")
    whole = Lifetime([7, 10]).mle().params
    assert Lifetime(data).mle().params == pytest.approx(whole)
    assert read(EPISODES.format("03"), unit="years").subject is not None
    assert rows(read(EPISODES.format("04")))[2] == [10, 10, 1, 3]
    assert rows(read(EPISODES.format("03"), columns={"id": "covariate"})) == lives
    # A part that is replaced when it fails starts a new life.
    assert rows(read(EPISODES.format("03").replace(",0\n", ",1\n"))) == [[2, 2, 1], *lives[1:]]


def test_episodes_with_a_long_gap_or_a_vague_date_are_not_joined_unasked():
    text = EPISODES.format("07")
    with pytest.warns(fl.FitWarning, match="taken as separate lives") as said:
        Lifetime(read(text), "exponential").mle()
    joined, apart = (read(text, columns=ast.literal_eval(x)) for _, x in ADVICE.findall(str(said[0].message)))
    assert (rows(joined)[2], rows(apart)[2]) == ([10, 10, 1, 6], [4, 4, 1])
    vague = "id,start,end,event\nA,Jan 2021,2021-03-01,0\nA,2021-03-01,2021-04-01,1\nB,Jan 2021,May 2021,1\n"
    with pytest.warns(fl.FitWarning, match="seem to be episodes.*exact dates"):
        Lifetime(read(vague), "exponential").mle()
    with pytest.raises(fl.DataError, match=r"row 3, column 'id'.*exact dates"):
        read(vague, columns={"id": "subject"})
