"""Tables that are nearly of a known layout, and would be misread as one. Each is held to its right rows."""

import ast
import io

import numpy as np
import pandas as pd
import pytest
from files import ADVICE, corners, read, rows
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.models import Lifetime

inf = np.inf
EXACT = [[8, 8, 1], [15, 15, 1], [27, 27, 1]]
PLAIN = [[8, 8, 1], [15, inf, 1], [27, 27, 1]]
ENTERED = [[8, 8, 1, 2], [15, inf, 1, 9], [27, 27, 1, 0]]
STATUS = [[0, 10, 1], [10, inf, 39], [0, 20, 7], [20, inf, 28]]
CHART = [[1, 1, 3], [2, 2, 3], [3, 3, 5], [3, inf, 89], [1, 1, 2], [2, 2, 4], [2, inf, 134]]
NEVADA = {"layout": "nevada"}


def table(text, **options):
    return read(text.replace(" / ", "\n") + "\n", **options)


def complaint(text, **options):
    """The refusal, or else the warnings that a fit would give."""
    try:
        return " ".join(doubt.message for doubt in table(text, **options)._origin.doubts)
    except fl.DataError as error:
        return str(error)


def chart(first, second, *periods):
    return f"Month,Shipped,{','.join(periods)} / {first},100,3,3,5 / {second},140,,2,4"


@pytest.mark.parametrize(
    "text",
    [
        chart("202011", "202012", "202012", "202101", "202102"),
        chart("202151", "202152", "202152", "202201", "202202"),
        chart("2020-W52", "2020-W53", "2020-W53", "2021-W01", "2021-W02"),
        chart("W51", "W52", "W52", "W1", "W2"),
        chart("W52", "W1", "W1", "W2", "W3"),
        chart("11", "12", "12", "1", "2"),
        chart("Q3", "Q4", "Q4", "Q1", "Q2"),
        chart("2021-06-15", "2021-07-20", "2021-07", "2021-08", "2021-09"),
        chart("2021-06-15", "2021-07-20", "Jul", "Aug", "Sep"),
        chart("2021-05-15", "2021-09-20", "Q3 2021", "Q4 2021", "Q1 2022"),
        chart("Jun", "Jul", "Jul returns", "Aug returns", "Sep returns"),
        "Plant,Week,Shipped,2,3,4 / 1,1,100,3,3,5 / 1,2,140,,2,4",
    ],
)
def test_a_chart_s_periods(text):
    assert (rows(table(text, **NEVADA)), complaint(text, **NEVADA)) == (CHART, "")


def test_a_chart_s_notes():
    notes = Lifetime(table("Month,Shipped,Jul,Aug,Sep / Aug,150,,,4 / Jun,100,3,3,5", **NEVADA)).notes
    assert "'Jul' have an age of 1, and its survivors one of 3" in notes[0]
    assert "taken as consecutive" in Lifetime(table(chart(*"ABxyz"), **NEVADA)).notes[1]


@pytest.mark.parametrize(
    "text",
    [
        "Pump,Hours / Total,50 / a,8 / b,15 / c,27",
        "Pump,Hours / a,8 / b,15 / c,27 / Total,50 / MTBF,16.67 / Failures,3",
        "Pump,Hours / a,8 / b,15 / c,27 / Median,15",
        "Pump,Hours / a,8 / b,15 / c,27 / Min,8 / Max,27",
        "Pump,Hours / a,8 / b,15 / A Average,11.5 / c,27 / B Average,27 / Grand Average,16.67",
        "Pump,Hours / a,8 / A Average,8 / b,15 / c,27 / B Average,21",
        "Pump,Hours,Qty / a,8,1 / b,15,1 / c,27,1 / Overall,50,3",
        "Pump,Hours,Qty / a,8,1 / b,15,1 / c,27,1 / All,50,3",
        "Grade,Hours / good,8 / average,15 / poor,27 / Average,16.67",
        "Grade,Hours / good,8 / poor,15 / below average,27 / Total,50",
        "Load,Hours / low,8 / min,15 / all,27",
        "Oil,Hours / Total,8 / Shell,15 / BP,27",
    ],
)
def test_rows_that_sum_up_the_others(text):
    assert (rows(table(text)), complaint(text)) == (EXACT, "")


BETWEEN = "time,L,R / 5.1,4.2,6.3 / 7.2,6.5,inf / 3.5,2.1,4.4"
# The table; its options; which of the complaint's options is the right one; and the rows that it must give.
ASKED = [
    *(
        (f"Month,Shipped,Jul,Aug,Sep,{x} / Jun,100,3,3,5,89 / Jul,140,,2,4,134", NEVADA, 0, CHART)
        for x in ("In service", "YTD", "Rate %", "Plant 2", "2021")
    ),
    ("Lot,Shipped,a,b,c,left / A,100,3,3,5,89 / B,140,,2,4,134", NEVADA, 0, CHART),
    ("Lot,Shipped,a,b,c,so far / A,100,3,3,5,11 / B,140,,2,4,6", NEVADA, 0, CHART),
    ("Load,Hours / low,8 / mid,27 / max,27", {}, 0, [EXACT[0], EXACT[2], EXACT[2]]),
    *(
        (f"hours,{x} / 10,40,1 / 20,35,7", {}, 0, STATUS)
        for x in ("Qty,cracked", "Qty,defective", "Qty,leaking", "examined,positive", "inspected,leaking")
    ),
    *(
        (f"age,{x} / 10,40,1 / 20,35,7", {"columns": {"age": "time"}}, 0, STATUS)
        for x in ("n,infected", "tested,positive")
    ),
    ("entry,duration,event / 2,8,1 / 9,15,0 / 0,27,1", {}, 0, ENTERED),
    ("Cycles to failure,Tstart,Tstop / 8,25,85 / 15,25,125 / 27,40,85", {}, 1, EXACT),
    ("time,tstart,tstop,event / 90,2,8,1 / 70,9,15,0 / 99,0,27,1", {}, 0, ENTERED),
    ("Hours,Entry,Exit / 8,25,85 / 15,25,125 / 27,40,85", {}, 2, EXACT),
    ("Hours,Entry,Exit,event / 90,2,8,1 / 70,9,15,0 / 99,0,27,1", {}, 0, ENTERED),
    ("Entry,Hours / 1,8 / 2,15 / 3,27", {}, 0, EXACT),
    ("Installed (h),Removed (h) / 1920,1928 / 1985,2000 / 1990,2017", {}, 0, EXACT),
    ("Installed (h),Removed (h),event / 2,8,1 / 9,15,0 / 0,27,1", {}, 1, ENTERED),
    (BETWEEN, {}, 0, [[4.2, 6.3, 1], [6.5, inf, 1], [2.1, 4.4, 1]]),
    (
        "inspection time,failed / 8,1 / 15,0",
        {"columns": {"inspection time": "time"}},
        0,
        [[0, 8, 1], [15, inf, 1]],
    ),
    *(
        (f"{x},time,event / 2,8,1 / 9,15,0 / 0,27,1", {}, 0, ENTERED)
        for x in ("t0", "time0", "agein", "LT", "age_in", "Age at enrolment")
    ),
]


@pytest.mark.parametrize(("text", "options", "choice", "expected"), ASKED, ids=[x[0][:40] for x in ASKED])
def test_following_the_advice_settles_it(text, options, choice, expected):
    option, value = ADVICE.findall(complaint(text, **options))[choice]
    options = options | {option: options.get(option, {}) | ast.literal_eval(value)}
    assert (rows(table(text, **options)), complaint(text, **options)) == (expected, "")


def test_the_advice_on_one_inspection_of_each_unit():
    text = "inspection time,failed / 8,1 / 15,0"
    options = {option: ast.literal_eval(value) for option, value in ADVICE.findall(complaint(text))}
    assert rows(table(text, **options)) == [[0, 8, 1], [15, inf, 1]]


AGAIN = "same units were inspected again"


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("Month,Shipped,Jul,Aug,Sep* / Jun,100,3,3,5 / Aug,150,,,4", NEVADA, r"'Sep\*' cannot be read"),
        ("Month,Shipped,Sep,Okt,Nov / Aug,100,3,3,5", NEVADA, "'Okt' cannot be read"),
        ("Month,Shipped,Jan,Feb,Margin / Dec,100,3,3,5", NEVADA, "'Margin' cannot be read"),
        (chart("Jun (pilot)", "Jul", "Jul", "Aug", "Sep"), NEVADA, "row 2, column 'Month': it is not a"),
        ("Lot,Shipped,a,b,c / A,100,3,3,5 / B,150,,,4", NEVADA, "consecutive, but row 3 is empty"),
        ("Month,Shipped,a,b,c / Jun,100,3,3,5 / Aug,150,0,0,4", NEVADA, "consecutive, but 'Month'"),
        ("Lot,Shipped,a,b / A,100,3,3 / A,150,1,4", NEVADA, "row 3, column 'a'.*too early"),
        ("Pump,Hours / a,8 / b,15 / Total,23 / Spares,5", {}, "row 4 says 'Total'.*more rows follow"),
        ("Pump,Hours / a,8 / b,15 / c,27 / ,50 / ,16.67", {}, "row 5 is the sum"),
        ("Pump,Hours,Qty / a,8,2 / b,15,1 / c,27,4 / ,50,7", {}, "row 5 is the sum"),
        ("Pump,Hours / Summa,62 / a,8 / b,15 / c,27 / d,5 / e,7", {}, "row 2 is the sum"),
        *(
            (f"hours,inspected,{x} / 100,40,5 / 200,50,20", {}, "seems to hold shares")
            for x in ("% failed", "failed (%)", "pct failed", "Cracked %", "fraction failed", "% surviving")
        ),
        ("hours,% failed / 100,5 / 200,20", {}, "seems to hold shares"),
        (
            "hours,n,% failed / 100,40,5",
            {"columns": {"n": "units_inspected", "% failed": "found_failed"}},
            "holds shares",
        ),
        ("hours,inspected,cumulative failed / 100,40,1 / 200,35,4", {}, "add the failures up"),
        ("hours,inspected,not failed / 100,40,39 / 200,35,31", {}, "count survivors"),
        ("entry,futime,event / 5,60,1 / 15,58,0", {}, "'futime' was taken as the age at exit"),
        ("entry,follow-up,event / 5,60,1 / 15,58,0", {}, "not the times since 'entry'"),
        ("entry,follow-up / 5,60 / 15,58", {"columns": {"follow-up": "time"}}, "taken as the age at exit"),
        ("T,breakdown / 300 K,100.5 / 350 K,50.2", {}, "could be in .*'breakdown'"),
        ("Miles (thousands) / 25k / 30 / 41", {}, "^row 2.*a multiple already"),
        ("time;qty / 2.5k;1 / 1.200;2", {}, "^row 3.*decimal="),
        ("AVAL,AVALU,CNSR / 8,DAYS,0 / 2,MONTHS,1", {}, r"different units \(days, months\)"),
        ("PARAM,AVAL,CNSR / Death,8,0 / Progression,5,0", {}, "'PARAM' names several endpoints"),
        ("PARAMCD,PARQUAL,AVAL,CNSR / PFS,A,8,0 / PFS,B,5,0", {}, "'PARQUAL' names several endpoints"),
        ("hours,inspected,failed / 300,93,9 / 200,98,5 / 100,100,2", {}, AGAIN),
        ("hours,inspected,failed / 1,99,2 / 2,97,5 / 3,92,9 / 1,50,1 / 2,49,3 / 3,46,4", {}, AGAIN),
        ("hours,inspected,failed / 1,99,2 / 1,50,1 / 2,97,5 / 2,49,3 / 3,92,9 / 3,46,4", {}, AGAIN),
        ("hours,inspected,failed / 100,100,2 / 200,96,5 / 300,90,9", {}, AGAIN),
        ("installed,removed / 2020-01-01,9999-12-31", {}, "row 2, column 'removed'.*leave the cell empty"),
        *(
            (f"installed,removed / {x}", {}, "write them as 2019-01-31")
            for x in ("201901,202010 / 201911,202103", "01.2019,10.2020 / 11.2019,03.2021", "43466,44105")
        ),
        ("time,cause / failed at 50, / 70,wear", {}, "row 2, column 'cause': says still running"),
        *((f"time / failed {x}", {}, "at that time or later") for x in (">500", "over 500", "at 500+")),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_complaints(text, options, said):
    with pytest.raises(fl.DataError, match=said):
        raise fl.DataError(complaint(text, **options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Hours,Entry,Exit,event / 6,2,8,1 / 6,9,15,0 / 27,0,27,1", ENTERED),
        ("entry,exit,months,event / 2,8,72,1 / 9,15,72,0 / 0,27,324,1 / 1,2,12,1", [*ENTERED, [2, 2, 1, 1]]),
        ("tstart,futime,event / 2,8,1 / 9,15,0 / 0,27,1", ENTERED),
        ("T,Hours / 300 K,8 / 350 K,15 / 400 K,27", EXACT),
        ("time;qty / 2,5k;1 / 1.200;2", [[2500, 2500, 1], [1200, 1200, 2]]),
        ("time;qty / 2.5k;1 / 1.250k;2", [[2500, 2500, 1], [1250, 1250, 2]]),
        ("hours,inspected,failed,% failed / 10,40,1,2.5 / 20,35,7,20", STATUS),
        ("time,event,% cracked / 8,1,0.5 / 15,0,90.5 / 27,1,4.5", PLAIN),
    ],
)
def test_their_neighbours_need_no_options(text, expected):
    assert (rows(table(text)), complaint(text)) == (expected, "")


@pytest.mark.parametrize("text", ["time / about 2 days / about 48 h", "time (days) / about 2 / about 48 h"])
def test_a_spread_is_in_the_unit_that_is_asked_for(text):
    assert_allclose(corners(table(text, unit="hours", spread=5).times), [[43, 48, 48, 53]] * 2)
    assert_allclose(corners(table(text, unit="hours", spread="50%").times), [[24, 48, 48, 72]] * 2)


def test_a_k_need_not_have_the_table_s_decimal_mark():
    assert rows(table("time;qty / 2.5k;1 / 1.200;2", decimal=",")) == [[2500, 2500, 1], [1200, 1200, 2]]


def test_a_unit_that_was_inspected_had_been_installed():
    text = "installed,last inspected,date failed / 2020,2020-02-01,2020-12-01 / 2020,2020-02-01,"
    assert corners(table(text, until="2020-12-31").times) == [[0, 31, 304, 335], [334, 334, 365, 365]]


def test_adam_s_units_and_endpoints():
    assert table("AVAL,AVALU,CNSR / 8,DAYS,0").unit == "days"
    mixed = table("AVAL,AVALU,CNSR / 14,DAYS,0 / 3,WEEKS,1", unit="weeks")
    assert_allclose(rows(mixed), [[2, 2, 1], [3, inf, 1]])
    both = "PARAMCD,PARAM,AVAL,CNSR / OS,Death,8,0 / PFS,Progression,15,1"
    assert rows(table(both, columns={"PARAMCD": "covariate"})) == PLAIN[:2]


def stata(columns, **options):
    pd.DataFrame(columns).to_stata(file := io.BytesIO(), write_index=False, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("form", "end", "window"),
    [
        ("td", "2021-07-01", (181, 181)),
        ("tw", "2021-01-08", (7, 14)),
        ("tw", "2021-12-24", (357, 365)),
        ("tm", "2021-02-01", (31, 59)),
        ("tq", "2021-04-01", (90, 181)),
        ("th", "2021-07-01", (181, 365)),
        ("ty", "2022-01-01", (365, 730)),
    ],
)
def test_stata_s_periods_are_windows(form, end, window, tmp_path):
    dates = {"start": pd.to_datetime(["2021-01-01"] * 2), "stop": pd.to_datetime([end, None])}
    data = read(
        stata(dates | {"made": dates["stop"]}, convert_dates={"stop": form, "made": form}),
        until="2023-01-01",
        columns={"made": "covariate"},
    )
    assert rows(data) == [[*window, 1], [730, inf, 1]]
    fit = Lifetime(data, "exponential").mle()
    fit.save(tmp_path / "fit.nc")
    assert rows(fl.load(tmp_path / "fit.nc").model.data) == rows(data)


def test_stata_s_excluded_rows_and_labelled_codes():
    data = table("_st,_d,_t,_t0 / 1,1,5,0 / 1,0,8,1 / 0,,,")
    assert rows(data) == [[5, 5, 1, 0], [8, inf, 1, 1]]
    assert Lifetime(data).notes[0].endswith("left out: 4")
    content = stata(
        {"time": [8, 15, 27], "status": [1, 2, 1]}, value_labels={"status": {1: "worn", 2: "fine"}}
    )
    with pytest.raises(fl.DataError, match="give codes= those labels"):
        read(content, codes={1: "failed", 2: "censored"})
    assert rows(read(content, codes={"worn": "failed", "fine": "censored"})) == PLAIN
