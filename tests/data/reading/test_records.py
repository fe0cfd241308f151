"""Records as people keep them. Each is held to rows worked out by hand, or to SciPy's fit."""

import ast
import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from commands import run
from files import ADVICE, read, rows, workbook
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.models import Lifetime

inf = np.inf


PLAIN = [[8, 8, 1], [15, inf, 1], [27, 27, 1]]
EXACT = [[8, 8, 1], [15, 15, 1], [27, 27, 1]]
ENTERED = [[8, 8, 1, 2], [15, inf, 1, 9], [27, 27, 1, 0]]
BOUNDED = [[5, 9, 1], [14, inf, 1], [20, 31, 1]]
STATUS = [[0, 10, 1], [10, inf, 39], [0, 20, 7], [20, inf, 28], [30, inf, 12]]
CHART = [[1, 1, 3], [2, 2, 3], [3, 3, 5], [3, inf, 89], [1, 1, 2], [2, 2, 4], [2, inf, 134]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L,U\n5,9\n14,inf\n20,31\n", BOUNDED),
        ("l,r\n5,9\n14,\n20,31\n", BOUNDED),
        ("time,L,R\n8,1,2\n15,1,3\n27,2,4\n", EXACT),
        ("entry,exit,time,event\n2,8,6,1\n9,15,6,0\n0,27,27,1\n", ENTERED),
        ("entry age,exit age,duration,event\n2,8,6,1\n9,15,6,0\n0,27,27,1\n", ENTERED),
        ("entry,exit,time,event\n2,8,8,1\n9,15,15,0\n0,27,27,1\n", ENTERED),
        ("tstart,tstop,event\n2,8,1\n9,15,0\n0,27,1\n", ENTERED),
        ("futime,tstart,tstop,event\n40,2,8,1\n40,9,15,0\n27,0,27,1\n", ENTERED),
        ("tstart,time,event\n2,8,1\n9,15,0\n0,27,1\n", ENTERED),
        ("age,_st,_d,_t,_t0\n50,1,1,8,2\n60,1,0,15,9\n55,1,1,27,0\n", ENTERED),
        ("Hours,TrunTime,TrunType\n8,50,Right\n15,9,Left\n", [[8, 8, 1, 0, 50], [15, 15, 1, 9, inf]]),
        ("SUBJID,AVAL,CNSR\n101,8,0\n102,15,12\n105,27,0\n", PLAIN),
        ("days,CNSR\n8,0\n15,2\n27,0\n", PLAIN),
        ("STARTDT,ADT,AVAL,CNSR\n2020-01-01,2020-01-08,8,0\n2020-01-01,2020-01-15,15,1\n", PLAIN[:2]),
        ("miles,units_checked,failed\n10,40,1\n20,35,7\n30,12,0\n", STATUS),
        ("Hours,Number Inspected,Number Cracked\n10,40,1\n20,35,7\n30,12,0\nTotal,87,8\n", STATUS),
        ("Pump,Hours\nP1,8\nP2,15\nP3,27\nTotal,50\n", EXACT),
        ("Pump,Hours\nP1,8\nP2,15\nP3,27\nTOTAL:,50\nMean,16.7\nMax,27\n", EXACT),
        ("Pump,Hours\nP1,8\nP2,15\nP3,27\nAverage,16.67\n", EXACT),
        ("Pump,Hours\nP1,8\nP2,15\nSubtotal,23\nP3,27\nSubtotal,27\nGrand total,50\n", EXACT),
        ("Pump,Hours\nP1,8\nP2,15\nA total,23\nP3,27\nB total,27\n", EXACT),
        ("Oil,Hours\nTotal,8\nShell,15\nTotal,27\n", EXACT),
        ("Grade,Hours\ngood,8\npoor,15\naverage,27\n", EXACT),
        ("time,remark\n8,worn\n15,replaced after start\n27,was sold early\n", EXACT),
        ("installed,removed,start,stop\n2021-02-01,2021-02-09,100,300\n", EXACT[:1]),
        ("installed,removed,qty,v1,v2\n2021-02-01,2021-02-09,1,0.5,0.7\n", EXACT[:1]),
        ("installed,removed,shipped\n2021-02-01,2021-02-09,Jan 2021\n", EXACT[:1]),
        ("Hours,year installed,year removed\n8,2015,2019\n", EXACT[:1]),
    ],
    ids=lambda value: value.split("\n")[0] if isinstance(value, str) else "",
)
def test_with_no_options(text, expected):
    for data in (
        read(text),
        read("Test 4\n\n" + text.replace(",", ";")),
        fl.read(pd.read_csv(io.StringIO(text))),
    ):
        assert rows(data) == expected


@pytest.mark.parametrize(
    "top",
    [
        '# Seals, bench test, 2024\n# "time" is in hours, lower is worse\n\ntime,event',
        "# 1,2\n#\ntime,event",
        "# Seals\n# time,event",
        "#time,event",
    ],
)
def test_comments_above_the_header(top):
    assert rows(read(top + "\n8,1\n15,0\n27,1\n")) == PLAIN
    with pytest.raises(fl.DataError, match=f"row {top.count(chr(10)) + 3}, column 'time'"):
        read(top + "\n8,1\nx,0\n")


def test_a_table_copied_with_its_code_fence():
    assert rows(read("```csv\ntime,event\n8,1\n15,0\n27,1\n```\n")) == PLAIN


def test_a_total_under_any_other_label_makes_a_fit_warn():
    with pytest.warns(fl.FitWarning, match="row 7 is the sum of all the others"):
        Lifetime(read("Pumpa,Hours\na,12\nb,18\nc,9\nd,23\ne,16\nYhteensa,78\n")).mle()


def test_a_header_may_start_with_the_sign_for_number():
    assert rows(read("# in state,time\n4,8\n")) == [[8, 8, 4]]
    assert rows(read("#,time\n1,8\n2,15\n3,27\n", columns={"#": "covariate"})) == EXACT


OFFERS = re.compile(r"(?:--(?:column|code|layout) (?:'[^']*'|[^\s,;]+) ?)+")
COLUMN = "\n8,{}\n15,{}\n27,{}\n".format
# The text; which of the message's options is the right one; and the rows that it must give.
ASKED = [
    (
        "L,U,T\n5,9,2\n14,inf,9\n20,31,0\n",
        0,
        [[*row, age] for row, age in zip(BOUNDED, (2, 9, 0), strict=True)],
    ),
    ("L,U,T\n5,9,2\n14,inf,9\n20,31,0\n", 1, BOUNDED),
    ("L,U,T\n5,9,80\n14,inf,90\n20,31,80\n", 0, BOUNDED),
    ("T,L,U\n8,1,5\n15,2,6\n27,1,6\n", 1, EXACT),
    ("left,right,T\n5,9,80\n14,inf,90\n20,31,80\n", 0, BOUNDED),
    ("entry,exit,time,event\n2,8,190,1\n9,15,170,0\n0,27,820,1\n", 0, ENTERED),
    ("start,stop,duration,event\n2,8,6,1\n9,15,6,0\n0,27,27,1\n", 0, ENTERED),
    ("start,stop,duration,event\n2,10,8,1\n9,24,15,0\n0,27,27,1\n", 1, PLAIN),
    ("start,stop,futime,event\n2,8,40,1\n9,15,40,0\n0,27,27,1\n", 0, ENTERED),
    ("start age,stop age,event\n2,8,1\n9,15,0\n0,27,1\n", 1, ENTERED),
    ("time,trunc" + COLUMN(2, 9, 0), 0, [[8, 8, 1, 2], [15, 15, 1, 9], [27, 27, 1, 0]]),
    ("time,TrunTime" + COLUMN(50, 50, 50), 0, [[*row, 50] for row in EXACT]),
    ("time,censor" + COLUMN(0, 2, 0), 0, PLAIN),
    ("time,censored" + COLUMN(0, 7, 0), 0, PLAIN),
    ("SUBJID,OS months,age,event\n101,8,61,1\n105,15,48,0\n110,27,70,1\n", 0, PLAIN),
    ("# Seals, 2024\n# Book 7, page 12\nrun,seal" + COLUMN("A", "B", "A"), 0, EXACT),
    ("miles,n,failed\n10,40,1\n20,35,7\n30,12,0\n", 0, STATUS),
    ("miles,fleet,failures\n10,40,1\n20,35,7\n30,12,0\n", 0, STATUS),
    ("miles,units,number failed\n20,35,7\n10,40,1\n", 0, STATUS[2:4] + STATUS[:2]),
    ("miles,inspected,failed\n10,40,1\n30,12,0\n", 0, STATUS[:2] + STATUS[4:]),
    ("miles,inspected,failed\n8,4,1\n15,9,0\n27,6,1\n", 1, PLAIN),
    ("Oil,Hours\nShell,8\nBP,15\nTotal,27\n", 0, EXACT),
    ("Month,Shipped,Jul,Aug,Sep\nJun,100,3,3,5\nJul,140,,2,4\n", 0, CHART),
    ("Weeks,Shipped,2,3,4\n1,100,3,3,5\n2,140,0,2,4\n", 0, CHART),
    ("b,installed\n2021-02-09,2021-02-01\n", 0, EXACT[:1]),
    ("b,a\n2021-02-09,2021-02-01\n", 0, EXACT[:1]),
    ("installed,last inspected,failed\n2021-02-01,2021-03-01,2021-02-09\n", 0, EXACT[:1]),
]


@pytest.mark.parametrize(("text", "choice", "expected"), ASKED, ids=[x[0].split("\n")[0] for x in ASKED])
def test_doing_what_the_message_says(text, choice, expected, monkeypatch):
    with pytest.raises(fl.DataError) as caught:
        read(text)
    option, value = ADVICE.findall(str(caught.value))[choice]
    assert rows(read(text, **{option: ast.literal_eval(value)})) == expected

    def stop(_, data):
        raise ValueError(f"read as {rows(data)}")

    monkeypatch.setattr("fuzzylife.cli.modelling.Modelling.model", stop)
    offer = OFFERS.findall(run("fit", "-", stdin=text).stderr)[choice]
    assert (
        f"read as {np.array(expected, float).tolist()}"
        in run("fit", "-", *shlex.split(offer), stdin=text).stderr
    )


def test_the_advice_on_a_table_of_inspections_gives_the_fit_of_current_status_data():
    miles, checked, failed = np.array([[10, 20, 30, 40], [40, 35, 50, 30], [1, 3, 9, 10]])
    table = pd.DataFrame({"miles": miles, "fleet": checked, "failed": failed})
    with pytest.raises(fl.DataError) as caught:
        fl.read(table)
    fit = Lifetime(fl.read(table, columns=ast.literal_eval(ADVICE.search(str(caught.value))[2]))).mle()
    seen = stats.CensoredData(left=np.repeat(miles, failed), right=np.repeat(miles, checked - failed))
    shape, _, scale = stats.weibull_min.fit(seen, 2, floc=0, scale=50)
    assert_allclose([fit.params["scale"], fit.params["shape"]], [scale, shape], rtol=1e-4)
    with pytest.raises(fl.DataError, match="'checked': 'units_inspected', 'failed': 'found_failed'"):
        fl.read(table.rename(columns={"fleet": "checked"}), columns={"failed": "count"})


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("SUBJID,a,b\n101,8.5,3.2\n105,15.1,9.9\n", "could be in 'a', 'b':"),
        ("patient,shipped,Temp (C),x\n101,200,80,1\n105,260,90,0\n", "No column seems"),
        ("survived,a,b\n1,8.5,3.2\n0,15.1,9.9\n", "could be in 'a', 'b':"),
        ("k,maker\n1,a\n2,b\n3,a\n4,b\n5,a\n", "No column seems"),
        ("installed,last inspected\n2021-02-01,2021-02-05\n", "hold dates"),
        ("a,b,c\n2021-02-01,2021-02-05,2021-03-01\n", "'a', 'b', 'c' hold dates.*end_lower"),
    ],
)
def test_no_column_is_suggested_without_evidence(text, said):
    with pytest.raises(fl.DataError, match=said) as caught:
        read(text)
    assert not ADVICE.search(str(caught.value))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("miles,checked,failed\n10,40,1\n20,5,7\n", "row 3, column 'failed': more units failed"),
        ("miles,checked,failed\n10,40,3\n20,37,7\n30,30,2\n", "same units were inspected again"),
        ("Pump,Hours\nP1,8\nP2,15\nTotal,99\n", "row 4 says 'Total', but is not the sum"),
        ("Pump,Hours\nP1,8\nP2,15\nTotal,24\nTotal,47\n", "row 5 says 'Total'"),
        ("Hours,TrunTime,TrunType\n8,50,\n", "row 2, column 'TrunType': the value is missing"),
        ("installed,date failed\n44200,44440\n", "a spreadsheet's numbers of days"),
        ("PARAMCD,AVAL,CNSR\nOS,8,0\nPFS,5,0\n", "several endpoints, 'OS', 'PFS'"),
        ("tstart,tstop,status,death\n0,8,1,0\n8,15,1,1\n0,9,0,0\n", "flag could also be 'death'"),
        ("installed,removed\nJan-20,Mar-21\n", "row 2, column 'installed'.*a month such as Jan 2020"),
        ("installed,removed\nApr 2020,Mar 2020\n", "row 2, column 'installed': it is later"),
        ("installed,removed,entry\nJan 2020,Mar 2021,0\nJan 2020,Mar 2021,90\n", "^row 3.*start is vague"),
        ("EL,ER,SL,SR,right_truncation\n1,1,6,7,9\n0,4,6,7,9\n", "^row 3.*start is vague"),
        ("EL,ER,SL,SR\n4,0,6,7\n", "row 2, column 'ER'"),
        ("EL,ER,SL,SR\n8,9,6,7\n", "row 2, column 'SR': it comes before the start"),
        ("EL,ER,SL,SR\n,4,6,7\n", "row 2, column 'EL': the value is missing"),
        ("time,event\nfailed before 5,0\n", "row 2.*still running, but the time says failed"),
        ("time,event\nstill running at 5,1\n", "row 2.*says failed"),
        (b"HEADER RECORD*******LIBV8 ", "SAS transport file of version 8"),
        (b"HEADER RECORD*******LIBRARY", "SAS transport file that pandas cannot read"),
        (bytes(12) + b"\xc2\xea\x81\x60" + bytes(400), "SAS data set that pandas cannot read"),
        (b"SQLite format 3\0", "SQLite"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals(text, message):
    with pytest.raises(fl.DataError, match=message):
        read(text)


def test_a_wide_table_gives_one_warning_that_leads_with_the_gravest():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({f"score_{name}": rng.integers(2, 90, 12) for name in "abcdef"})
    table = table.assign(sex=rng.integers(1, 3, 12), time=rng.uniform(1e3, 9e3, 12), relapse=[0, 1, 1] * 4)
    for fit in Lifetime(table).mle, lambda: fl.nonparametric.turnbull(table):
        with pytest.warns(fl.FitWarning) as said:
            fit()
        (message,) = (str(each.message) for each in said)
        assert re.match("column 'relapse' is not used, but could be an event flag.*'sex', 'score_a'", message)
    option, value = ADVICE.findall(message)[0]
    assert fl.read(table, **{option: ast.literal_eval(value)}).censored.sum() == 4
    assert Lifetime(table, formula="relapse").notes[-1].startswith("column 'sex' is not used")


def test_a_bare_t_beside_a_unit_of_life_is_doubted():
    text = "T,Hours\n80,8\n90,15\n80,27\n"
    option, value = ADVICE.findall(Lifetime(read(text)).notes[-1])[0]
    assert rows(read(text, **{option: ast.literal_eval(value)})) == EXACT


@pytest.mark.parametrize(
    "text",
    [
        "Month,Shipped,Jul,Aug,Sep\nJun,100,3,3,5\nJul,140,,2,4\n",
        "Month,Sold,Dec,Jan,Feb,Mar\nNov,100,3,3,5,\nDec,140,-,2,4,\n",
        ",Qty,Jun-10,Jul-10,Aug-10,Sep-10\nJun-10,100,0,3,3,5\nJul-10,140,0,0,2,4\n",
        "Warranty\nShip month,Shipments,2010-07,2010-08,2010-09,Total\n2010-06,100,3,3,5,11\n"
        "2010-07,140,,2,4,6\nTotal,240,3,5,9,17\n",
        "Quarter,Shipped,Q4 2010,Q1 2011,Q2 2011\nQ3 2010,100,3,3,5\nQ4 2010,140,,2,4\n",
        "Week,Shipped,2021-01-11,2021-01-18,2021-01-25\n2021-01-04,100,3,3,5\n2021-01-11,140,,2,4\n",
        "Month,Shipped,7/1/2010,8/1/2010,9/1/2010\n6/1/2010,100,3,3,5\n7/1/2010,140,,2,4\n",
        "Month,Shipped,01.07.2010,01.08.2010,01.09.2010\n01.06.2010,100,3,3,5\n01.07.2010,140,,2,4\n",
        "Lot,Shipped,first,second,third\nA,100,3,3,5\nB,140,,2,4\n",
        "Month,Shipped,Jul,Aug,Sep\nJun,100,3,3,5\nJul,140,,2,4\nSep,90,,,\n",
    ],
    ids=range(10),
)
def test_a_nevada_chart(text):
    assert rows(read(text, layout="nevada")) == CHART
    with pytest.raises(fl.DataError, match='layout="nevada"'):
        read(text)


def test_a_nevada_chart_gives_the_fit_that_reliasoft_publishes():
    months = pd.date_range("2010-06-01", periods=4, freq="MS")
    returns = [[100, 3, 3, 5], [140, None, 2, 4], [150, None, None, 4]]
    chart = [["Month", "Shipped", *months[1:]], *([x, *row] for x, row in zip(months, returns, strict=False))]
    fit = Lifetime(read(workbook(chart=chart), layout="nevada", unit="months")).mle()
    assert_allclose([fit.params["scale"], fit.params["shape"]], [6.6951, 2.4928], atol=5e-5)


def test_a_nevada_chart_with_a_month_of_no_shipments_and_two_plants():
    data = read("Month,Plant,Shipped,Feb,Mar,Apr\nMar,A,50,,,2\nJan,B,10,1,0,0\n", layout="nevada")
    assert rows(data) == [[1, 1, 2], [1, inf, 48], [1, 1, 1], [3, inf, 9]]
    assert data.covariates.to_dict("list") == {"Plant": list("AABB")}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Month,Shipped,Feb,Mar\nJan,5,3,3\n", "row 2, column 'Shipped': more units were returned"),
        ("Month,Shipped,Jan,Feb\nJan,9,1,3\n", "row 2, column 'Jan'.*age of 0"),
        ("Month,Shipped,1,2,3\nJan,9,1,1,1\nFeb,9,1,1,\n", "row 3, column '1'"),
        ("Month,Shipped,Mar,Apr\nJan,9,1,3\n", "row 2.*earlier returns are missing"),
        ("Month,Shipped,Feb,Mar,May\nJan,9,1,3,1\n", "even steps"),
        ("Month,Shipped,Feb,Mar\nJan,9,1.5,3\n", "row 2, column 'Feb': must be a whole number"),
        ("Month,Shipped,Feb,Mar\nJan,9,1,3\nFeb,9,,few\n", "row 3, column 'Mar'"),
        ("Month,Out,Feb,Mar\nJan,9,1,3\n", "has the units shipped"),
    ],
    ids=range(8),
)
def test_faults_in_a_nevada_chart(text, message):
    with pytest.raises(fl.DataError, match=message):
        read(text, layout="nevada")


def test_labels_that_are_one_number():
    text = "time,{}\n8,1.1\n15,1.10\n27,1.1\n".format
    for content in (
        text("lot"),
        text("Version"),
        workbook(a=[["time", "lot"], [8, 1.1], [15, "1.10"], [27, 1.1]]),
    ):
        assert read(content).covariates.iloc[:, 0].astype(str).tolist() == ["1.1", "1.10", "1.1"]
    assert Lifetime(read(text("load"))).mle().notes[0].endswith("1.1 and 1.10 are one value")
    with pytest.warns(fl.FitWarning, match="1.1 and 1.10 are one value") as said:
        Lifetime(read(text("k"))).mle()
    two, one = (read(text("k"), columns=ast.literal_eval(x)) for _, x in ADVICE.findall(str(said[0].message)))
    assert (two.covariates["k"].nunique(), one.covariates["k"].nunique()) == (2, 1)
    assert len(Lifetime(two, "exponential", formula="C(k)").mle().params) == 2
    assert rows(read("time,label\n8,1\n15,0\n27,1\n", columns={"event": "label"})) == PLAIN
