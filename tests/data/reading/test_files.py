"""Files as people have them."""

import csv
import io
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from files import read, workbook
from numpy.testing import assert_allclose, assert_array_equal

import fuzzylife as fl
from fuzzylife.limits import LIMITS

inf = np.inf


def corners(times):
    (a, d), (b, c) = times.cut(0), times.cut(1)
    return np.stack([a, b, c, d], axis=-1)


NAMES = {
    "time": ["time", "Lifetime", "Failure time (h)", "time_hours"],
    "lower": ["lower", "LEFT", "Min (h)", "Lower bound [h]"],
    "peak": ["peak", " Peak ", "Most likely"],
    "upper": ["upper", "Right", "max", "Upper (h)"],
    "count": ["count", "Qty", "Frequency"],
}
FLAGS = [
    ("event", "1", "0"),
    ("Failed", "yes", "NO"),
    ("censored", "False", "TRUE"),
    ("Status", "F", "S"),
    ("State F or S", "Failed", "suspended"),
    ("event", "T", "F"),
]


def random_file(seed):
    """A random table, and the same in a random form."""
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    size, layout = rng.integers(2, 9), pick(["time"], ["lower", "upper"], ["lower", "peak", "upper"])
    times = np.sort(rng.integers(1, 10 ** rng.integers(3, 9), (size, len(layout))), axis=1) / 100
    count, censored, lot = (
        rng.integers(1, 3000, size),
        np.arange(size) % 2 == 1,
        rng.choice(["Müller", "é b", "x"], size),
    )
    flag, failed, running = pick(*FLAGS)
    form, marks = pick(",", ";", "\t", "|", " ", "xlsx"), pick("#.", "#,", ",.", ".,", "\u00a0,", "'.")
    marks = "#." if form == " " and marks[0] == "\u00a0" else marks

    def number(x, digits):
        text = f"{x:,.{digits}f}".translate({44: marks[0].strip("#"), 46: marks[1]})
        return x.item() if form == "xlsx" else text

    header = [*(pick(*NAMES[role]) for role in [*layout, "count"]), flag, "lot"]
    rows = [
        [
            *(number(t, 2) for t in times[i]),
            number(count[i], 0),
            running if censored[i] else failed,
            str(lot[i]),
        ]
        for i in range(size)
    ]
    order = rng.permutation(len(header))
    rows = [[row[j] for j in order] for row in [header, *rows]]
    if form != " " and rng.random() < 0.5:  # a saved index, or a blank column
        rows = [[str(i) if i and seed % 2 else "", *row, ""] for i, row in enumerate(rows)]
    rows.insert(rng.integers(1, size + 1), [])
    rows = pick([], [["Life test 7, bay 2"], []], [["Time"], ["Operator", "A. B."]]) + rows
    if form == "xlsx":
        content = workbook(data=rows)
    else:
        text = io.StringIO()
        text.write(pick("", f"sep={form}\n" * (form != " ")))
        csv.writer(
            text,
            delimiter=form,
            lineterminator=pick("\n", "\r\n"),
            quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
        ).writerows(rows)
        content = text.getvalue().encode(
            pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
        )
    return content, times, count, censored, lot


@pytest.mark.filterwarnings("ignore:the file is not UTF-8")
@pytest.mark.slow
def test_any_table_in_any_form_reads_back_equal():
    for seed in range(400):
        content, times, count, censored, lot = random_file(seed)
        data = read(content)
        assert_array_equal(
            corners(data.times), times[:, {1: [0] * 4, 2: [0, 0, 1, 1], 3: [0, 1, 1, 2]}[times.shape[1]]]
        )
        assert (data.count.tolist(), data.censored.tolist()) == (count.tolist(), censored.tolist()), seed
        assert data.covariates.to_dict("list") == {"lot": lot.tolist()}, seed


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the file is not UTF-8")
def test_any_bytes_give_data_or_a_data_error():
    rng, outcomes = np.random.default_rng(0), set()
    scraps = [
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b",",
        b";",
        b" ",
        b"-",
        b"e999",
        b"inf",
        b"nan",
        b"\xff",
        b"(",
        b"|",
        b"cause",
        b"entry",
        b"9" * 400,
    ]
    samples = [random_file(seed)[0] for seed in range(40)]
    samples += [
        b'time,cause,entry\n1-2,a|b,0\n3+,,1\n"(1, 2, 3)",?,0\n',
        b"time\n5\n<6\n",
        b"sep=;\nlower;upper\n1;\n",
    ] * 12
    for _ in range(2500):
        content = bytearray(samples[rng.integers(len(samples))])
        for _ in range(rng.integers(1, 5)):
            at = rng.integers(len(content) + 1)
            content[at : at + rng.choice([0, 1, 5, 40])] = (
                scraps[rng.integers(len(scraps))] if rng.random() < 0.8 else rng.bytes(2)
            )
        try:
            outcomes.add(type(read(bytes(content))))
        except fl.DataError:
            outcomes.add(fl.DataError)
    assert outcomes == {fl.LifeData, fl.DataError}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Lower (h)   Upper (h)\n  1.5     2\n 30    40\n", [[1.5, 2], [30, 40]]),
        ("time\n1,5\n1.234\n", [[1.5, 1.5], [1234, 1234]]),
        ('time\n"1,234.5"\n"1,234"\n', [[1234.5, 1234.5], [1234, 1234]]),
        ('Test of 5" pipes\ntime,min,max\n4,-20,80\n', [[4, 4]]),
        ("time,load\n5-6,low\n<9,max\n", [[5, 6], [0, 9]]),
        ("Lifetime\nTime (100 h),lot\n4,a\n", [[4, 4]]),
        ("time\n(1, 2, 4)\n1000-1200\n", [[1, 4], [1000, 1200]]),
        (workbook(a=[[], [None, "lower", "upper"], [None, 1, "2,5"], [None, 3]]), [[1, 2.5], [3, inf]]),
    ],
    ids=range(8),
)
def test_particular_forms(content, expected):
    assert_array_equal(np.transpose(read(content).times.cut(0)), expected)


@pytest.mark.parametrize(
    ("content", "message", "options", "check"),
    [
        (
            'time\n"1,234"\n',
            "may be 1234 or 1.234.*decimal=",
            {"decimal": ","},
            lambda d: d.times.cut(1)[0] == 1.234,
        ),
        (
            "time,status\n5,1\n",
            "'status' is ambiguous.*columns=",
            {"columns": {"status": "censored"}},
            lambda d: d.censored,
        ),
        (
            "lower,mode,upper\n1,2,3\n",
            "'peak' or 'cause'",
            {"columns": {"mode": "cause"}},
            lambda d: d.cause == 2,
        ),
        (
            "lower,mode,upper\n1,2,3\n",
            "'peak' or 'cause'",
            {"columns": {"peak": "mode"}},
            lambda d: d.times.cut(1)[0] == 2,
        ),
        ("time,n\n5,3\n", "'n' is ambiguous", {"columns": {"n": "covariate"}}, lambda d: d.count == 1),
        (
            "Hours run\n5\n",
            "Found 'Hours run'.*columns=",
            {"columns": {"hours run": "time"}},
            lambda d: d.times.cut(1)[0] == 5,
        ),
        ("t,life\n1,2\n", "both mean time", {"columns": {"life": "time"}}, lambda d: d.covariates["t"] == 1),
        ("time\nabout 50\n", "row 2.*is vague.*spread=", {"spread": 5}, lambda d: d.times.cut(0)[1] == 55),
        (
            workbook(a=[["time"], [1]], b=[["time"], [2]]),
            "'a', 'b'.*sheet=",
            {"sheet": "b"},
            lambda d: d.times.cut(1)[0] == 2,
        ),
    ],
    ids=range(9),
)
def test_an_ambiguity_names_the_option_that_settles_it(content, message, options, check):
    with pytest.raises(fl.DataError, match=message):
        read(content)
    assert check(read(content, **options)).all()


@pytest.mark.parametrize(("label", "encoding"), [("Verschleiß", "cp1252"), ("усталость металла", "cp1251")])
def test_a_code_page_is_never_guessed_silently(label, encoding):
    content = f"time,cause\n1,{label}\n".encode(encoding)
    with pytest.warns(UserWarning, match=f"read as {encoding}.*encoding="):
        assert read(content).cause[0] == label
    with warnings.catch_warnings(action="error"):
        assert read(content, encoding=encoding).cause[0] == label


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_is_read_without_a_warning_however_few_its_letters(encoding):
    with warnings.catch_warnings(action="error"):
        data = read("time,lot\n≥5,Ж\n7–9,é\n".encode(encoding))
    assert_array_equal(np.transpose(data.times.cut(0)), [[5, inf], [7, 9]])
    assert data.covariates["lot"].tolist() == ["Ж", "é"]


def test_a_guessed_code_page_keeps_the_signs_between_digits():
    with pytest.warns(UserWarning, match="read as cp1252") as said:
        data = read("time;lot\n7-9;à\n10–12;año\n1\u00a0234,5;µ\n".encode("cp1252"))
    assert said[0].filename.endswith("files.py")
    assert_array_equal(np.transpose(data.times.cut(0)), [[7, 9], [10, 12], [1234.5, 1234.5]])
    assert data.covariates["lot"].tolist() == ["à", "año", "µ"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,dead\n1,1\n2,0\n", "'dead' is ambiguous"),
        ("time,result\n1,F\n2,S\n", "'result' is ambiguous"),
        ("time,event (0=failed)\n1,1\n", "is ambiguous"),
        ("time,Number of units\n1,3\n", "is ambiguous.*'count'"),
        ("time\tcount\n5\t1.000\n", "'1.000' may be 1 or 1000"),
        ("time\ttemp\n1.234\t20,5\n", "'1.234' may be 1.234 or 1234"),
        ("time\n5,1\n7,0\n", "if those are flags"),
        ("time,event\n1,F\n2,F\n", "F may mean failed or false"),
        ("Lower (h),Upper (days)\n1,2\n", "different units"),
        ("1,2\nlower,upper\n3,4\n", "row 1 holds numbers, but is above the header"),
        ("time\n1\n2\nTotal\n", "row 4, column 'time'"),
        (workbook(a=[["lower", "upper"], [1, "=A2*2"]]), "row 2, column 'upper': '=A2\\*2' is not a number"),
        (workbook(a=[["time"], [pd.Timestamp("2020-01-02")]]), "row 2, column 'time'"),
        (workbook(a=[["time"], [True]]), "row 2, column 'time'"),
        (b"\xd0\xcf\x11\xe0" + bytes(60), "binary"),
    ],
    ids=range(15),
)
def test_refusals(content, message):
    with pytest.raises(fl.DataError, match=message):
        read(content)


def test_faults_of_every_kind_come_at_once():
    text = "Test 4\n\nLeft,Peak,Right,Qty,entry\n1,2,3,1,0\n5,4,6,1,0\n"
    text += "1,x,3,1,0\n1,,3,1,0\n-3,-2,-1,1,0\n1,2,3,0.5,0\n1,2,3,1,9\n"
    with pytest.raises(fl.DataError) as caught:
        read(text)
    expected = [(5, "Peak"), (6, "Peak"), (7, "Peak"), (8, "Peak"), (9, "Qty"), (10, "entry")]
    assert list(dict.fromkeys(fault[:2] for fault in caught.value.faults)) == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1000-1200", (1000, 1000, 1200, 1200)),
        ("between 1e-3 and 2.5", (0.001, 0.001, 2.5, 2.5)),
        ("1 000 – 1 200", (1000, 1000, 1200, 1200)),
        ("<1200", (0, 0, 1200, 1200)),
        (">120", (120, 120, inf, inf)),
        ("120+", (120, 120, inf, inf)),
        ("(2.9, 3.63, 3.99)", (2.9, 3.63, 3.63, 3.99)),
        ("(2,9; 3; 4; 5,5)", (2.9, 3, 4, 5.5)),
        ("About 1000", (900, 1000, 1000, 1100)),
        ("about 50 to 70", (45, 50, 70, 77)),
        ("roughly less than 45", (0, 0, 45, 49.5)),
        ("approximately higher than 120", (108, 120, inf, inf)),
        (7, (7, 7, 7, 7)),
    ],
)
def test_times_in_words(text, expected):
    assert_allclose(corners(fl.parse(text, spread="10%")), expected)
    assert_allclose(corners(fl.read(pd.DataFrame({"time": [text, "5"]}), spread="10%").times[0]), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("70-50", "out of order"),
        ("about 5", "spread="),
        ("<1,200", "decimal="),
        ("soon", "not a number"),
        ("(1, 2, inf)", "no end"),
    ],
)
def test_words_that_cannot_be_read(text, message):
    with pytest.raises(fl.DataError, match=f"row 1.*{message}"):
        fl.parse(["1", text])


@pytest.mark.parametrize(
    ("limit", "size", "make"),
    [
        ("bytes in a file", 10, lambda: read("time\n1\n2\n3\n4\n")),
        ("rows", 3, lambda: read("time\n1\n2\n3\n4\n")),
        ("columns", 2, lambda: read("time,a,b\n1,2,3\n")),
        ("units", 2**53, lambda: fl.LifeData([1, 2], 2**53)),
        (
            "causes",
            100,
            lambda: fl.models.CompetingRisks(fl.LifeData(np.ones(101), cause=np.arange(101) + 1)),
        ),
        ("coefficients", 500, lambda: regression("C(x)")),
        ("coefficients", 500, lambda: regression("poly(x, 100000)")),
        ("coefficients", 500, lambda: fl.models.AcceleratedLife(np.ones(600), np.arange(600), "separate")),
        ("cells in a design matrix", 1000, lambda: regression("x")),
    ],
)
def test_limits(limit, size, make, monkeypatch):
    monkeypatch.setitem(LIMITS, limit, size)
    with pytest.raises(fl.DataError, match=f"too many {limit}"):
        make()


def regression(formula):
    return fl.models.Lifetime(fl.LifeData(np.ones(600), covariates={"x": np.arange(600)}), formula=formula)


@pytest.mark.parametrize(
    "formula", ["I(9**9**9 * x)", "I([0] * 10000000000)", "*".join("abcdefghijklmnopqrst"), "(a + b + c)**40"]
)
def test_a_formula_that_would_grow_without_limit(formula):
    with pytest.raises(ValueError, match=r"without limit|too many terms"):
        regression(formula)


def test_a_workbook_is_measured_unzipped(monkeypatch):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", "0" * 100_000)
    monkeypatch.setitem(LIMITS, "bytes in a file", 50_000)
    with pytest.raises(fl.DataError, match="too many bytes"):
        read(file.getvalue())
