import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fuzzylife as fl

inf = np.inf


def read(text):
    return fl.read(io.StringIO(text))


def corners(data):
    (a, d), (b, c) = data.times.cut(0), data.times.cut(1)
    return np.column_stack([a, b, c, d])


@pytest.mark.parametrize(
    ("text", "expected", "censored"),
    [
        ("time\n1\n2.5\n", [[1] * 4, [2.5] * 4], [0, 0]),
        ("time,event\n1,1\n2,0\n", [[1] * 4, [2] * 4], [0, 1]),
        ("time,censored\n1,1\n2,0\n", [[1] * 4, [2] * 4], [1, 0]),
        ("time,cause\n1,wear\n2,\n3,0\n", [[1] * 4, [2] * 4, [3] * 4], [0, 1, 1]),
        ("lower,upper\n0,2\n3,\n4,inf\n", [[0, 0, 2, 2], [3, 3, inf, inf], [4, 4, inf, inf]], [0, 1, 1]),
        ("upper,peak,lower\n4,2,1\n", [[1, 2, 2, 4]], [0]),
        ("lower,core_lower,core_upper,upper\n1,2,3,4\n1,2,,\n", [[1, 2, 3, 4], [1, 2, inf, inf]], [0, 1]),
    ],
)
def test_layouts_from_a_file_and_a_dataframe(text, expected, censored):
    for data in (read(text), fl.read(pd.read_csv(io.StringIO(text)))):
        assert_array_equal(corners(data), expected)
        assert_array_equal(data.censored, censored)


def test_other_columns():
    data = read("time,count,cause,entry,temp,batch\n5,2,1,0,80,a\n6,1,2,1,90.5,b\n7,3,0,0,80,a\n")
    assert data.count.tolist() == [2, 1, 3]
    assert data.cause.tolist() == [1, 2, None]
    assert data.entry.tolist() == [0, 1, 0]
    assert data.covariates.to_dict("list") == {"temp": [80, 90.5, 80], "batch": ["a", "b", "a"]}
    assert repr(data) == "LifeData: 6 units in 3 rows (3 exact, 3 censored), with cause, entry, temp, batch"
    assert data[1:].covariates["batch"].tolist() == ["b", "a"]
    assert data[[2]].count.tolist() == [3]


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbflower,upper\r\n1,2\r\n3,4\r\n",
        "lower\tupper\n1\t2\n3\t4\n".encode("utf-16"),
        b"sep=;\n Lower ; UPPER\n1;2\n\n3;4",
        b'"lower","upper",\r"1","2",\r3,4,\r',
    ],
)
def test_dialects(content, tmp_path):
    path = tmp_path / "sample.csv"
    path.write_bytes(content)
    assert_array_equal(fl.read(path).times.cut(0), [[1, 3], [2, 4]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lower,peak,upper\n1,2,3\n\n5,4,6\n", "row 4, column 'peak': 4 is below lower"),
        ("Time\n1\nsoon\n", "row 3, column 'Time': 'soon' is not a number"),
        ("time\n1\n\n2\n", "row 3, column 'time': the value is missing"),
        ("time\n1\n-2\n", "row 3, column 'time': a lifetime cannot be negative"),
        ("lower,upper\n-1,5\n", "row 2, column 'lower'"),
        ("lower,upper\n1,nan\n", "row 2, column 'upper'"),
        ("lower,peak,upper\n1,2,\n", "row 2, column 'upper'"),
        ("time,count\n1,-1\n2,1.5\n", "row 2, column 'count'.*\nrow 3, column 'count': 1.5"),
        ("time,event\n1,2\n", "row 2, column 'event'"),
        ("lower,upper,event\n1,inf,1\n", "says failed, but the time has no upper end"),
        ("time,entry\n1,2\n", "row 2, column 'entry'"),
        ("time,count\n1,5,2\n", "more cells follow"),
        ("lower,upper\n1,2\n3\n", "row 3, column 'upper': the row ends"),
        ("lower;upper\n408;1.344\n", "row 2, column 'upper': '1.344' may be 1.344 or 1344"),
        ("lower;upper\n1,5;2.5\n", "row 2, column 'upper': '2.5' does not have this table's decimal mark"),
        ("time,status\n1,0\n", "'status' is ambiguous"),
        ("time,event,censored\n1,0,1\n", "not both"),
        ("time,time\n1,2\n", "appears twice"),
        ("run\n1\n", "Found 'run'"),
        ("time\n", "no rows"),
        ("", "empty"),
    ],
)
def test_bad_files_name_the_row_and_column(text, message):
    with pytest.raises(fl.DataError, match=message):
        read(text)


def test_a_point_is_decimal_if_some_cell_shows_it():
    assert_array_equal(read("lower;upper\n0.5;1.344\n").times.cut(0), [[0.5], [1.344]])


def test_a_dataframe_s_faults_carry_its_index():
    with pytest.raises(fl.DataError) as caught:
        fl.read(pd.DataFrame({"time": [1, -1, -2]}, index=["a", "b", "c"]))
    assert [(fault.row, fault.column) for fault in caught.value.faults] == [("b", "time"), ("c", "time")]


def test_columns_must_match_the_times():
    with pytest.raises(fl.DataError, match="count has shape"):
        fl.LifeData([1, 2, 3], count=[1, 2])
    with pytest.raises(fl.DataError, match="one-dimensional"):
        fl.LifeData(np.ones((2, 2)))


def test_bundled_data_match_their_descriptions():
    for name in fl.datasets.names():
        assert fl.datasets.load(name).count.sum() == int(fl.datasets.describe(name).split()[0])
    assert_array_equal(corners(fl.datasets.load("appliances"))[0], [0, 0.5, 0.5, 1])
    with pytest.raises(ValueError, match="choose from appliances"):
        fl.datasets.load("nothing")
