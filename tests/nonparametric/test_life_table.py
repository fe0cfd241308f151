"""The life table, against a table worked unit by unit, and against every sample on a grid."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.nonparametric import life_table

COLUMNS = "entering failures withdrawals at_risk reliability density hazard midpoint_hazard".split()  # noqa: SIM905


def by_hand(samples, censored, edges, unknown):
    """(columns, samples, intervals). The share `unknown[j]` fails in an interval with no unit at risk."""
    t, reliability, rows = np.atleast_2d(samples), 1, []
    for j, (a, b) in enumerate(itertools.pairwise(edges)):
        there = t > a
        entering, failures = there.sum(1), (there & (t <= b) & ~censored).sum(1)
        at_risk = entering - (there & (t < b) & censored).sum(1) / 2
        q = np.where(at_risk > 0, failures / np.maximum(at_risk, 0.5), unknown[j])
        density, reliability = reliability * q / (b - a), reliability * (1 - q)
        withdrawals = (there & (t <= b) & censored).sum(1)
        midpoint = 2 * q / ((b - a) * (2 - q))
        rows.append([entering, failures, withdrawals, at_risk, reliability, density, q / (b - a), midpoint])
    return np.array(rows).transpose(1, 2, 0)


def every_table(samples, censored, edges):
    """Empty intervals come last, so one in which all fail stands for every choice."""
    return np.hstack([by_hand(samples, censored, edges, each) for each in np.eye(len(edges))])


def hold_to_brute_force(data, edges, alpha, step):
    table, units = life_table(data, edges, [alpha]), data.expand()
    lower, upper = units.times.cut(alpha)
    choices = [
        np.unique([a, b, *np.arange(0, 20, step).clip(a, b)]) for a, b in zip(lower, upper, strict=True)
    ]
    like = np.split(np.arange(len(units)), np.cumsum(data.count)[:-1])
    by_row = [itertools.combinations_with_replacement(choices[rows[0]], len(rows)) for rows in like]
    samples = np.array([sum(each, ()) for each in itertools.product(*by_row)])
    for name, values in zip(COLUMNS, every_table(samples, units.censored, edges), strict=True):
        assert_allclose(table[name].cut(alpha), [values.min(0), values.max(0)], atol=1e-14, err_msg=name)
        assert_allclose(table.summary(alpha)[name].T, table[name].cut(alpha), atol=1e-14)
        for ends, witnesses in zip(table[name].cut(alpha), table[name].witness(alpha), strict=True):
            assert ((lower <= witnesses) & (witnesses <= upper)).all()
            attained = every_table(witnesses, units.censored, edges)[COLUMNS.index(name)]
            attained = attained.reshape(len(edges), len(ends), len(ends)).diagonal(axis1=1, axis2=2)
            assert (np.abs(attained - ends).min(axis=0) < 1e-14).all()


@pytest.mark.parametrize("seed", range(30))
def test_each_cut_is_the_range_over_every_sample(seed):
    rng = np.random.default_rng(seed)
    peak = rng.integers(2, 9, 5) + 0.0
    left, right = rng.choice([0, 0.7, 1.9], 5), rng.choice([0, 0.7, 2.6], 5)
    data = fl.LifeData(fl.lr(peak, left, right), [2, 1, 1, 1, 1], rng.random(5) < 0.45)
    hold_to_brute_force(data, [0, 2, 4, 6, 9], [0, 0.4][seed % 2], 1)


@pytest.mark.parametrize("counts", [[1, 1, 6, 6, 2, 6], [3, 2, 1, 2, 1, 3], [3, 2, 9, 2, 1, 1]])
def test_the_least_density_may_need_some_survivors_early_and_others_late(counts):
    times = fl.interval([0.2, 1.2, 2.5, 1.5, 3.5, 5], [3.7, 3.7, 2.5, 1.5, 3.5, 5])
    hold_to_brute_force(fl.LifeData(times, counts, [1, 1, 0, 0, 0, 0]), [0, 1, 2, 3, 4], 0, 0.5)


def test_a_table_worked_by_hand():
    data = fl.LifeData([3, 7, 10, 12, 15, 20, 25, 40], [2, 4, 1, 3, 2, 2, 1, 5], [0, 1, 0, 0, 1, 1, 0, 0])
    table = life_table(data, [0, 10, 20, 30]).summary()
    assert table[COLUMNS[:4]].T.to_numpy().tolist() == [[20, 13, 6], [3, 3, 1], [4, 4, 0], [18, 12, 6]]
    reliability = np.cumprod([15 / 18, 9 / 12, 5 / 6])
    assert_allclose(table["reliability"], reliability)
    assert_allclose(table["density"], -np.diff([1, *reliability]) / 10)
    assert_allclose(table["hazard"], [3 / 180, 3 / 120, 1 / 60])
    assert_allclose(table["midpoint_hazard"], [3 / 165, 3 / 105, 1 / 55])
    assert_allclose(table["se"], reliability * np.sqrt(np.cumsum([3 / 18 / 15, 3 / 12 / 9, 1 / 6 / 5])))


def test_a_complete_sample_gives_the_thesis_s_ratios():
    t, edges = np.random.default_rng(1).weibull(1.5, 200), np.array([0, 0.3, 1, 1.5])
    table, lasting = life_table(t, edges).summary(), (t[:, None] > edges).mean(axis=0)
    assert_allclose(table["reliability"], lasting[1:])
    assert_allclose(table["density"], np.histogram(t, edges)[0] / 200 / np.diff(edges))
    assert_allclose(table["hazard"], table["density"] / lasting[:-1])
    assert_allclose(table["se"], np.sqrt(lasting * (1 - lasting) / 200)[1:])


def test_inspections_at_the_edges_give_turnbull_s_estimate():
    data = fl.datasets.load("cracks")
    edges = np.unique([0, *data.times.cut(0)[0].clip(0)])
    expected = fl.nonparametric.turnbull(data).survival(edges[1:])
    assert_allclose(life_table(data, edges).summary()["reliability"], expected, rtol=1e-7)


def test_withdrawals_known_only_by_their_interval_count_half():
    data = fl.LifeData(fl.interval([0, 0, 1, 1], [1, 1, 2, 2]), [3, 4, 2, 11], [False, True, False, True])
    assert life_table(data, [0, 1, 2]).summary()["at_risk"].tolist() == [18, 7.5]


def test_edges_and_beyond():
    table = life_table([0, 0.3, 0.3, 9], np.arange(4) * 0.1).summary()
    assert table["failures"].tolist() == [1, 0, 2]
    assert table["reliability"].iloc[-1] == pytest.approx(0.25)
    survivor = fl.LifeData([0.25, 0.3], censored=[False, True])
    assert life_table(survivor, np.arange(4) * 0.1).summary()["at_risk"].tolist() == [2, 2, 2]
    # The peak is on the edge, and nothing lies before it.
    assert life_table(fl.triangular([1], [1], [2]), [0, 1, 2])["failures"][0].cut(0) == (0, 1)


def test_with_no_unit_left_the_data_say_nothing():
    table = life_table(fl.LifeData([0.5, 1], censored=[False, True]), [0, 1, 2])
    assert table.summary().iloc[1].isna().tolist() == [False] * 4 + [True] * 5
    assert table["reliability"][1].cut(1) == (0, 0.5)
    ended = life_table([0.5], [0, 1, 2]).summary().iloc[1]
    assert (ended["reliability"], ended["se"], ended["density"]) == (0, 0, 0)
    assert np.isnan(ended["hazard"])


def test_unbounded_cuts_and_huge_counts():
    table = life_table(fl.LifeData(fl.lr([5, 15], 1, 1, "gaussian"), [3 * 10**9, 10**9]), [0, 10, 20])
    assert table["reliability"][0].cut(0) == (0, 1)
    assert table["reliability"][0].cut(0.1) == (0.25, 0.25)
    assert "0 to 1" in repr(table)


def test_late_entry():
    data = fl.LifeData([5, 15, 30, 18, 30], [2, 1, 3, 1, 2], [0, 0, 1, 0, 1], entry=[0, 0, 0, 10, 14])
    table = life_table(data, [0, 10, 20]).summary()
    assert table["at_risk"].tolist() == [6, 6]
    assert_allclose(table["reliability"], [4 / 6, 4 / 6 * 4 / 6])
    # Entries and exits on the edges give the product-limit estimate.
    late = fl.LifeData([2, 3, 3, 4, 4], censored=[0, 0, 1, 0, 1], entry=[1, 1, 2, 2, 3])
    expected = fl.nonparametric.turnbull(late).survival([2, 3, 4])
    assert_allclose(life_table(late, [1, 2, 3, 4]).summary()["reliability"], expected, rtol=1e-7)


def test_episodes_change_nothing():
    whole = fl.LifeData(fl.interval([4, 13, 25], [12, 13, 25]), [2, 1, 3], [False, True, False])
    split = fl.LifeData(
        fl.interval([4, 3, 7, 13, 10, 25], [4, 12, 7, 13, 10, 25]),
        [2, 2, 1, 1, 3, 3],
        [True, False, True, True, True, False],
        entry=[0, 4, 0, 7, 0, 10],
        subject=list("aabbcc"),
    )
    assert_allclose(*(life_table(data, [0, 10, 20, 30]).summary(0) for data in (whole, split)))


@pytest.mark.parametrize(
    ("data", "edges", "message"),
    [
        ([1, 2], 5, "two or more"),
        ([1, 2], [0, np.inf], "finite"),
        ([1, 2], [0, 2, 1], "above the one before"),
        ([1, 2], [0, 1, 1], "above the one before"),
        ([1, 2], [-1, 2], "0 or more"),
        ([1, 5], [2, 6], "before the first edge, 2"),
        (fl.LifeData([1, 2], right_truncation=[3, 3]), [0, 3], "a life table cannot allow"),
        (fl.LifeData(fl.lr([2, 3], 1, 1), entry=[0, 1]), [0, 2, 4], "with late entry, a vague time"),
        (fl.LifeData([3, 4], entry=[2, 2]), [0, 1, 4], "too few units are at risk from 0 to 1"),
        (fl.LifeData([3, 4], entry=[2, 2]), [0, 4], "1, for 2 failures"),
    ],
)
def test_refusals(data, edges, message):
    with pytest.raises(ValueError, match=message):
        life_table(data, edges)


def test_ranges_are_not_shown_as_one_number():
    table = life_table(fl.datasets.load("batteries"), [0, 15, 30])
    with pytest.raises(ValueError, match=r"summary\(0\)"):
        table.summary()
    with pytest.raises(ValueError, match="levels from 0 to 1"):
        table.summary(2)
    with pytest.raises(KeyError, match="choose from entering"):
        table["risk"]
