"""Rows that are episodes of one unit: the sample itself, and reading it."""

import numpy as np
import pandas as pd
import pytest
from commands import run
from files import read

import fuzzylife as fl
from fuzzylife.data.subjects import joined, subject_codes

ROWS = "1,0,2,0\n1,2,4,0\n1,4,5.5,1\n2,0,2,0\n2,2,3.1,1\n3,0,2,0\n3,2,4,0\n3,4,8,0\n4,0,1.4,1\n"


def counted():
    """The rows of a are out of order, and b was not watched from 1 to 2."""
    return fl.LifeData(
        [5, 1, 2, 4, 3],
        count=[2, 3, 2, 3, 1],
        censored=[0, 1, 1, 1, 0],
        entry=[2, 0, 0, 2, 0],
        covariates={"id": list("ababc")},
        subject="id",
    )


def test_a_subject_is_counted_once():
    data = counted()
    assert repr(data) == "LifeData: 6 units in 5 episodes (3 exact, 3 censored), with entry, subject, id"
    assert subject_codes(data).tolist() == [0, 1, 0, 1, 2]
    assert subject_codes(fl.LifeData([1, 2])) is None
    assert repr(data[1:]).startswith("LifeData: 6 units in 4 episodes (1 exact, 5 censored)")
    assert data[::-1].subject.tolist() == list("cbaba")
    assert joined(data).entry.tolist() == [0, 0, 2, 0]


def test_each_unit_of_a_counted_subject_gets_its_own_episodes():
    data = counted().expand()
    assert repr(data).startswith("LifeData: 6 units in 11 episodes (3 exact, 3 censored)")
    times = pd.Series(data.times.cut(1)[0]).groupby(data.subject).agg(sorted)
    assert times.tolist() == [[2, 5]] * 2 + [[1, 4]] * 3 + [[3]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"entry": [0, 1]}, "row 1.*'a' is watched from 1 here, but its row before lasts until 2"),
        ({"entry": None}, "needs an entry"),
        ({"censored": [0, 0]}, "row 1.*'a' has failed by 2.*repairable"),
        ({"censored": [0, 1]}, "'a' has failed by 2"),
        ({"times": fl.triangular([1, 4], [2, 5], [3, 6])}, "lasts until 3"),
        ({"count": [2, 1]}, "'count': must be the same in every episode of 'a'"),
        ({"right_truncation": [np.inf, 9]}, "'right_truncation': must be the same"),
        ({"subject": ["a", None]}, "row 1.*the label is missing"),
        ({"subject": ["a"]}, "subject has shape"),
        ({"subject": [["a"], ["a"]]}, "row 0.*a label must be"),
        ({"subject": "id"}, "a covariate's name, not 'id'"),
    ],
)
def test_impossible_episodes_are_refused(changes, message):
    given = {"times": [2, 5], "censored": [1, 0], "entry": [0, 2], "subject": ["a", "a"]}
    with pytest.raises(fl.DataError, match=message):
        fl.LifeData(**given | changes)


def test_ages_abut_despite_rounding_and_however_a_survivor_is_written():
    data = fl.LifeData(fl.interval([0.1 + 0.2, 1], [np.inf, 2]), entry=[0, 0.3], subject=[7, 7])
    assert len(joined(data)) == 1


def test_blurring_leaves_the_ages_between_episodes():
    floored = fl.simulation.floor(counted(), unit=3)
    assert floored.times.cut(0)[1].tolist() == [6, 1, 2, 6, 6]
    parted = fl.simulation.partition(counted(), 1.5, seed=1)
    assert repr(parted).startswith("LifeData: 6 units in 11 episodes (3 fuzzy, 3 censored)")


@pytest.mark.parametrize("header", ["id", "Patient ID", "subject", "Serial No.", "pump_id", "Pumpe"])
def test_the_reader_finds_the_subjects_and_says_so(header):
    data = read(f"{header},entry,exit,event\n" + "".join(f"u{row}" for row in ROWS.splitlines(True)[::-1]))
    assert data.subject.tolist() == data.covariates[header].tolist() == [f"u{k}" for k in "433322111"]
    assert f"same {header!r} were taken as episodes" in fl.models.Lifetime(data).mle().notes[0]


def test_the_subject_can_be_named_or_declined():
    text = "k,entry,exit,event\n5,0,2,0\n5,3,4,1\n9,0,3.5,1\n"
    assert read(text).subject is None
    for columns in {"k": "subject"}, {"subject": "k"}:
        assert read(text, columns=columns).subject.tolist() == [5, 5, 9]
    assert read(text.replace("k", "id")).subject is not None  # its header is enough, despite the gap
    assert read("id,entry,exit,event\n" + ROWS, columns={"id": "covariate"}).subject is None
    assert read("subject,entry,exit,event\n" + ROWS, columns={"covariate": "subject"}).subject is None
    with pytest.raises(fl.DataError, match="row 3, column 'k': 5 is watched from 1"):
        read(text.replace("5,3", "5,1"), columns={"k": "subject"})


@pytest.mark.parametrize(
    "text",
    [
        "subject,time,event\n1,3,0\n1,5,1\n2,4,0\n2,4,0\n",  # two eyes
        "load,entry,exit,event\n7,0,2,0\n7,2,4,1\n8,0,3,1\n",  # one tie may be chance
        "load,entry,exit,event\n7,0,2,0\n7,2,3,0\n7,3,4,0\n8,4,6,1\n",  # a load that changes
        "unit,time\nh,3\nh,5\n",
    ],
)
def test_other_repeated_labels_are_left_alone(text):
    data = read(text)
    assert data.subject is None
    assert not data._origin.notes


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id,entry,exit,event\n1,0,2,1\n1,2,5,1\n1,5,6,0\n", "id 1 fails more than once"),
        ("truck,entry,exit,event\nA,0,2,1\nA,2,5,0\nA,5,6,0\n", "truck 'A' goes on after it fails"),
        ("id,time,event\n1,8,1\n1,16,1\n2,23,1\n", "id 1 fails more than once"),
    ],
)
def test_a_repairable_systems_rows_are_independent_lives(text, said):
    data = read(text)
    assert data.subject is None
    note = fl.models.Lifetime(data, "exponential").mle().notes[0]
    assert said in note
    assert "independent lives" in note


@pytest.mark.parametrize(
    ("old", "new", "why"), [("3,4,8", "3,3,8", "row 9.*watched from 3"), ("4,0,1", ",0,1", "row 10.*missing")]
)
def test_a_fault_among_the_episodes_makes_a_fit_warn(old, new, why):
    data = read("id,entry,exit,event\n" + ROWS.replace(old, new))
    with pytest.warns(fl.FitWarning, match=f"seem to be episodes.*{why}"):
        fl.models.Lifetime(data).mle()


def test_a_label_that_is_spelt_in_two_ways_makes_a_fit_warn():
    data = read("id,entry,exit,event\nP-1,0,2,0\nP-1,2,3,0\np 1,3,4,1\nP-2,0,3,1\n")
    with pytest.warns(fl.FitWarning, match="'p 1' starts where 'P-1' ends"):
        fl.models.Lifetime(data).mle()


def test_the_command_reads_subjects():
    result = run("fit", "-", "--method", "mle", "--forecast", 5, stdin="id,entry,exit,event\n" + ROWS)
    assert result.exit_code == 0
    assert "read 4 units in 9 episodes (3 exact, 1 censored)" in result.output
    assert "--column id=covariate" in " ".join(result.output.split())
