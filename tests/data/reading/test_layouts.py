"""The layouts that this field's programs write. Every message's advice is followed, as it is worded."""

import ast
import datetime
import gzip
import io
import json
import re
import shlex
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from files import read, workbook
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import fuzzylife as fl
from fuzzylife.cli import app
from fuzzylife.models import CompetingRisks, Lifetime

inf = np.inf
PLAIN = [[8, 8, 1], [15, inf, 1], [27, 27, 1]]
KINDS = [[0, 5, 1], [5, 9, 1], [11, 11, 1], [14, inf, 1]]
COUNTED = [[0, 5, 2], [5, 9, 3], [9, inf, 40]]


def rows(data):
    lower, upper = data.times.cut(0)
    return np.column_stack(
        [lower, np.where(data.censored & (lower == upper), inf, upper), data.count]
    ).tolist()


def plain(header, failed, running):
    return f"{header}\n8,{failed}\n15,{running}\n27,{failed}\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (plain("T,E", 1, 0), PLAIN),
        (plain("T,E", True, False), PLAIN),
        (plain("Days,Event", "F", "C"), PLAIN),
        (plain("Kilometres,Censoring Indicator", "Failed", "Survived"), PLAIN),
        (plain("Millions of Operations,Failure Mode", "Spring", "Censored"), PLAIN),
        (plain("Kilocycles,Mode", "Surge", "Suspended"), PLAIN),
        (plain("x,c", 0, 1), PLAIN),
        ("left,right,event\n0,5,0\n5,9,0\n11,11,1\n14,inf,0\n", KINDS),
        ("left,right\nNA,5\n5,9\n11,11\n14,NA\n", KINDS),
        ("time,time2,event\n5,NA,2\n5,9,3\n11,NA,1\n14,,0\n", KINDS),
        ("time,time2\nNA,5\n5,9\n11,11\n14,NA\n", KINDS),
        ('x,c,n\n5,-1,1\n"[5, 9]",2,1\n11,0,1\n14,1,1\n', KINDS),
        ("xl,xr,c,n\n5,5,-1,2\n5,9,2,3\n9,9,1,40\n", COUNTED),
        ("Lower Upper Event Count\n5 5 Left 2\n5 9 Interval 3\n9 9 Right 40\n", COUNTED),
        ("Hours,Status,Count\n5,left-censored,2\n9,RightCensored,40\n", COUNTED[::2]),
        ("Start,End,Frequency\n*,5,2\n5,9,3\n9,*,40\n", COUNTED),
        ("Number in State,Last Inspected,State F or S,State End Time\n2,0,F,5\n3,5,F,9\n40,5,S,9\n", COUNTED),
        ("event time,censor code,number of events\n8,F,2\n15,C,3\n", [[8, 8, 2], [15, inf, 3]]),
        ("X,C,N\n8,0,2\n15,1,3\n", [[8, 8, 2], [15, inf, 3]]),
        ("lower,upper,count\n0,5,2\n5,7,0\n5,9,3\n9,,40\n", COUNTED),
        ("Days Lower,Days Upper,Unit Count,Plant Number\n0,5,2,A\n5,9,3,B\n9,,40,A\n", COUNTED),
        ("\ttime\tevent\t\tlot\n\t8\tFailed\t\ta\n\t15\tCensored\tb\n\t27\tFailed\t\ta\n", PLAIN),
        ("lower\tupper\tcount\n\t5\t2\n5\t9\t3\n9\t\t40\n", COUNTED),
        ("Frequency (Hz),T (C),Life (cycles),Failed (h)\n10,80,8,3\n", PLAIN[:1]),
        ("life,exit,inspector,start temp,cycles\n8,3,1,2,90\n", PLAIN[:1]),
        ("Lower (MPa),Upper (MPa)\n5,9\n", KINDS[1:2]),
        ("time\n<5 h\n5-9 hours\n11h\n14+ h\n", KINDS),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else "",
)
def test_with_no_options(text, expected):
    assert rows(read(text)) == expected
    if "," in text:
        assert rows(fl.read(pd.read_csv(io.StringIO(text)))) == expected


ADVICE = re.compile(r"(columns|codes|unit|dayfirst)=(\{.*?'\}|'\w+'|True|False)")
# The text; which of the message's options is the right one; and the rows that it must give.
ASKED = [
    (plain("time,status", 1, 0), 0, PLAIN),
    (plain("time,status", 0, 1), 1, PLAIN),
    (plain("futime,fustat", 1, 0), 0, PLAIN),
    (plain("time,result", "Fail", "Pass"), 0, PLAIN),
    (plain("time,remark", "failed", "censored"), 0, PLAIN),
    (plain("time,status", 2, 1), 0, PLAIN),
    (plain("time,event", 2, 1), 0, PLAIN),
    (plain("time,dead", 1, 2), 1, PLAIN),
    (plain("time,death", "ja", "nein"), 0, PLAIN),
    (plain("time,event", 1, ""), 0, PLAIN),
    (plain("time,cause", "wear", "NA"), 0, PLAIN),
    (plain("time,remark", "wear", "Suspended"), 0, PLAIN),
    (plain("run,event", 1, 0), 0, PLAIN),
    ("time,event\n8,F\n", 0, PLAIN[:1]),
    ("time,status\n5,2\n11,1\n14,0\n", 0, [KINDS[0], *KINDS[2:]]),
    ("time,time2,status\n5,5,2\n5,9,3\n11,11,1\n14,14,0\n", 0, KINDS),
    ("lower,upper,event\n0,5,0\n5,9,0\n11,11,1\n14,inf,0\n", 0, KINDS),
    ("time,time2,event\n1,8,1\n2,15,0\n0,27,1\n", 0, PLAIN),
    ("start,stop,event\n1,8,1\n2,15,0\n0,27,1\n", 1, PLAIN),
    ("Start,End,Frequency\n0,5,2\n5,9,3\n9,,40\n", 0, COUNTED),
    ("lower,upper,Number Failed\n0,5,2\n5,9,3\n9,,40\n", 0, COUNTED),
    ("lower,upper,failed\n0,5,2\n5,9,7\n", 0, [[0, 5, 2], [5, 9, 7]]),
    ("time,Previous inspection\n5,0\n9,5\n", 0, KINDS[:2]),
    ("time,end\n0,5\n5,9\n", 0, KINDS[:2]),
    ("hours,cycles\n8,900\n", 0, PLAIN[:1]),
    ("time\n8 h\n1 d\n", 0, [[8, 8, 1], [24, 24, 1]]),
    ("time\n08:00:00\n1 days 03:00:00\n", 0, PLAIN[::2]),
    ("installed,removed\n01/02/2021,09/02/2021\n", 0, PLAIN[:1]),
    ("installed,removed\n02/01/2021,02/09/2021\n", 1, PLAIN[:1]),
    ("a,b\n2021-02-01,2021-02-09\n", 0, PLAIN[:1]),
]


@pytest.mark.parametrize(
    ("text", "choice", "expected"), ASKED, ids=[each[0].split("\n")[0] for each in ASKED]
)
def test_doing_what_the_message_says(text, choice, expected, tmp_path):
    with pytest.raises(fl.DataError) as caught:
        read(text)
    option, value = ADVICE.findall(str(caught.value))[choice]
    assert rows(read(text, **{option: ast.literal_eval(value)})) == expected

    (path := tmp_path / "sample.csv").write_text(text)
    command = ["fit", str(path), "--family", "exponential", "--method", "map", "-o", str(tmp_path / "fit.nc")]
    refusal = CliRunner().invoke(app, command)
    offers = re.findall(r"(?:--(?:column|code|unit) (?:'[^']*'|[^\s,]+) ?)+|--\w+-first", refusal.stderr)
    assert (refusal.exit_code, CliRunner().invoke(app, command + shlex.split(offers[choice])).exit_code) == (
        2,
        0,
    )
    assert rows(fl.load(tmp_path / "fit.nc").model.data) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,death\n8,1\n15,0\n27,\n", "'death' is ambiguous"),
        ("time,dead\n8,1\n15,0\n27,1\n30,?\n", "'dead' is ambiguous"),
        ("time,remark\n8,F\n15,S\n27,F\n30,lost\n", "'remark' is ambiguous"),
        ("T,E\n8,1\n15,0\n27,\n", "row 4, column 'E': the value is missing"),
        ("days,fail\n5,4\n9,16\n", "found failed at inspections, the file is not enough"),
        ("time,count,Number Suspended\n5,4,7\n", "seems to count survivors"),
        ("time,tr\n5,9\n", "may hold right truncation.*'tr': 'right_truncation'"),
        ("Hours,Truncation Indicator,Truncation Hours\n5,Both,9\n", "row 2.*not left, right or none"),
        ("time,right_truncation\n5,4\n", "row 2.*could not be in the data"),
        ("x,c,n,t\n5,0,1,2\n", "may both be the time"),
        ("Hours,Event\n5,Interval\n", "row 2, column 'Event': says interval, but the row has only one time"),
        ("lower,upper,event\n5,9,Left\n", "row 2.*two times"),
        ("lower,upper\n1,2\nNA,NA\n", "row 3, column 'lower': the value is missing"),
        ("time,cause,event\n5,Censored,1\n", "row 2, column 'cause': says that the unit has not failed"),
        ("lower\t\tupper\tcount\n5\t9\t1\n9\t\t\t4\n", "row 3: tabs line the columns up"),
        ("T (C)\n80\n", "the times must be"),
        ("time\n5 h\n9 cycles\n", "different units.*convert them to one"),
        ("installed,removed\n2021-01-01,\n2021-01-01,2021-02-01\n", "row 2, column 'removed'.*until="),
        ("installed,removed\n2021-03-01,2021-02-01\n", "row 2, column 'installed': it is later"),
        ("installed,removed\n13/01/2021,02/14/2021\n", "row 2, column 'removed'.*not a date"),
        (b"<stata_dta><header>", "a Stata file"),
        (gzip.compress(b"time\n1\n", mtime=0)[:-9], "gzip file is damaged"),
        (b"PAR1 PAR1", "parquet file is damaged"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(content, message):
    with pytest.raises(fl.DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("names", "message"),
    [(["mimetype", "content.xml"], "an OpenDocument sheet"), (["a.csv"], "a zip archive of 'a.csv'")],
)
def test_other_archives_are_named(names, message):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name in names:
            archive.writestr(name, "time\n1\n")
    with pytest.raises(fl.DataError, match=message):
        read(file.getvalue())


@pytest.mark.parametrize(
    ("cells", "could_be", "expected"),
    [
        ("1 0 1", "an event flag", PLAIN),
        ("kaputt läuft kaputt", "an event flag", PLAIN),
        ("12 4 7", "a count", [[8, 8, 12], [15, 15, 4], [27, 27, 7]]),
        ("6.5 11 20", "a bound", [[6.5, 8, 1], [11, 15, 1], [20, 27, 1]]),
    ],
)
def test_an_unused_column_that_could_have_a_role_is_warned_of(cells, could_be, expected, tmp_path):
    text = "time,k\n" + "".join(f"{t},{cell}\n" for t, cell in zip((8, 15, 27), cells.split(), strict=True))
    model = Lifetime(read(text), "exponential")
    for method in model.fuzzy_estimate, model.integrate, model.mle:
        with pytest.warns(fl.FitWarning, match=f"column 'k' is not used, but could be {could_be}") as said:
            fit = method()
    fit.save(tmp_path / "fit.nc")
    assert fl.load(tmp_path / "fit.nc").notes == [
        "the fit does not use these columns: 'k'",
        str(said[0].message),
    ]
    first, *_, last = ({key: ast.literal_eval(x)} for key, x in ADVICE.findall(fit.notes[1]))
    assert rows(read(text, **first)) == expected
    # Once it is settled, or used, there is no warning.
    assert "Note: the fit does not use these columns: 'k'" in repr(Lifetime(read(text, **last)).mle())
    assert Lifetime(read(text), "exponential", formula="k").mle().notes == []


def test_each_model_s_own_estimators_warn_of_it_too():
    data = read("time,cause,k\n8,a,12\n15,b,4\n27,a,7\n31,b,3\n")
    stopped, mean_life = fl.models.TypeIICensored(data, 6), fl.models.MeanLife(data)
    for method in (
        lambda: CompetingRisks(data).mle("fixed-point"),
        lambda: stopped.mle("em"),
        stopped.moments,
        lambda: stopped.lindley(1, 1),
        stopped.cae,
        mean_life.point_estimate,
        mean_life.buckley,
        lambda: mean_life.bounds(0.9),
    ):
        with pytest.warns(fl.FitWarning, match="column 'k' is not used, but could be a count"):
            method()


def test_columns_that_could_have_none_are_only_noted(tmp_path):
    text = "time,event,id,temp,Load (kN),sex,fail site,wear\n"
    text += "8,1,7,80,3,1,a,0.5\n15,0,9,90,5,2,b,0.2\n27,1,4,80,3,1,a,0.9\n"
    note = "the fit does not use these columns: 'id', 'temp', 'Load (kN)', 'fail site', 'wear'"
    with pytest.warns(fl.FitWarning, match="no MLE"):
        assert Lifetime(read(text), "exponential", formula="sex").map().notes == [note]
    (path := tmp_path / "sample.csv").write_text("time (h),count,lot\n8,1,a\n9,0,b\n15,2,a\n")
    options = [str(path), "--method", "mle"]
    record = json.loads(CliRunner().invoke(app, ["fit", *options, "--json"]).stdout)["mle"]
    notes = [
        "rows with a count of 0 hold no unit, and were left out: 3",
        "the fit does not use these columns: 'lot'",
    ]
    assert (record["notes"], record["unit"]) == (notes, "h")
    CliRunner().invoke(app, ["report", *options, "-o", str(tmp_path / "page.html")])
    first_section = (tmp_path / "page.html").read_text().split("<h2>")[1]
    assert "does not use these columns" in first_section


def test_truncation_columns():
    text = "Hours,Truncation Indicator,Truncation Hours\n8,Exact,0\n15,Left,10\n"
    for data in read(text), read("entry,exit\n0,8\n10,15\n"), read("x,c,tl\n8,0,-inf\n15,0,10\n"):
        assert (data.entry.tolist(), data.times.cut(1)[0].tolist()) == ([0, 10], [8, 15])


def test_right_truncation_columns():
    for text in (
        "Hours,Truncation Indicator,Truncation Hours\n8,Exact,0\n15,Right,48\n",
        "time,right_truncation\n8,\n15,48\n",
        "time (h),Right truncation (days)\n8,inf\n15,2\n",
        "x,c,tr\n8,0,inf\n15,0,48\n",
    ):
        data = read(text, unit="h")
        assert (data.right_truncation.tolist(), list(data.covariates)) == ([np.inf, 48], []), text


def test_causes():
    text = "time,cause\n1,seal leak\n2,seal\u00a0 leak\n3,Not failed\n4,NA\n5,wear\n"
    data = read(text, codes={"NA": "unknown"})
    assert (data.cause.tolist(), data.censored.tolist()) == (
        ["seal leak"] * 2 + [None, None, "wear"],
        [0, 0, 1, 0, 0],
    )
    assert CompetingRisks(data).mle().survival(1, cause="seal  leak").shape == (1, 3)
    assert fl.LifeData([1, 2], cause=["a  b", "Censored"]).cause.tolist() == ["a b", None]
    flagged = read("time,cause,event\n1,Suspension,1\n2,Suspension,0\n3,NA,1\n4,NA,0\n")
    assert (flagged.cause.tolist(), flagged.censored.tolist()) == (
        ["Suspension", None, None, None],
        [0, 1, 0, 1],
    )
    with pytest.warns(fl.FitWarning, match="Suspension was read as no failure"):
        Lifetime(read("time,cause\n1,brake\n2,Suspension\n"), "exponential").mle()
    assert not read("time,cause\n2,Suspension\n", codes={"Suspension": "failed"}).censored.any()


def test_dates_and_durations():
    text = "Date installed,Date failed\n1 Feb 2021,9 Feb 2021\n2021-02-14,\n13/01/2021,09/02/2021\n"
    data = read(text, until="2021-03-01")
    assert (rows(data), data.unit) == (PLAIN, "days")
    assert_allclose(
        rows(read(text, until=datetime.date(2021, 3, 1), unit="h")), np.multiply(PLAIN, [24, 24, 1])
    )
    hours = [datetime.timedelta(hours=h) for h in (8, 27)]
    for source in (
        pd.DataFrame({"time": hours}),
        io.BytesIO(workbook(a=[["time"], [datetime.time(8)], hours[1:]])),
    ):
        assert rows(fl.read(source, unit="h")) == PLAIN[::2]
    assert rows(read("Lower (h),Upper (days)\n12,2\n", unit="d")) == [[0.5, 2, 1]]
    with pytest.raises(fl.DataError, match="in cycles, which is not h"):
        read("cycles\n5\n", unit="h")


def test_the_unit_reaches_tables_plots_and_a_saved_fit(tmp_path):
    Lifetime(read("Hours\n8\n15\n27\n")).mle().save(tmp_path / "fit.nc")
    fit = fl.load(tmp_path / "fit.nc")
    assert repr(fit).startswith("Weibull lifetimes: 3 units (3 exact), in hours\n")
    assert fit.mean_life().attrs["unit"] == "hours"
    assert fl.plots.survival(fit, ax=Figure().subplots()).get_xlabel() == "time (hours)"


def test_merged_cells():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (
        ["Time", None, "count"],
        ["lower", "upper"],
        [1, 5, 2],
        [3, None, 1],
        [11, None, 1],
        [14, None, 6],
    ):
        book.active.append(row)
    for cells in "A1:B1", "C1:C2", "B3:B4", "A5:B5":
        book.active.merge_cells(cells)
    book.save(file)
    assert rows(read(file.getvalue())) == [[1, 5, 2], [3, 5, 1], [11, 11, 1], [14, inf, 6]]


def test_gzip_parquet_and_polars():
    import polars as pl

    text = plain("T,E", 1, 0)
    frame = pl.read_csv(io.StringIO(text))
    found = [read(gzip.compress(text.encode())), read(pd.read_csv(io.StringIO(text)).to_parquet())]
    for data in *found, fl.read(frame.lazy()), Lifetime(frame).data:
        assert rows(data) == PLAIN
