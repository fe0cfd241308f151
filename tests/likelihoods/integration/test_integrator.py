import cases
import mpmath as mp
import numba
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fuzzylife as fl
from fuzzylife.data.lifedata import raw_sample
from fuzzylife.likelihoods.families import FAMILIES
from fuzzylife.likelihoods.integration.gauss.rules import NODES, gauss_rules
from fuzzylife.likelihoods.integration.integrator import Integrator
from fuzzylife.likelihoods.integration.table import merge, pack

inf = np.inf


def terms(family, params, data):
    data = data if isinstance(data, fl.LifeData) else fl.LifeData(data)
    return Integrator(FAMILIES[family].law).rows(pack(data), params)[0]


def assert_accurate(family, params, data, function, digits=oracle.DIGITS):
    """The promise: the value to 1e-8 and the gradient to 1e-6, each relative once past 1."""
    positive = [parameter.positive for parameter in FAMILIES[family].parameters]
    expected = np.array(oracle.with_gradient(function, params, positive, digits))
    found = terms(family, params, data)[:, 0]
    # A real parameter's gradient is judged per standard deviation, so that no time unit hides an error.
    units = np.array([1, *(1 if is_positive or k else params[1] for k, is_positive in enumerate(positive))])
    if expected[0] == -inf:  # outside the support, or beyond the floats
        assert found[0] == -inf
        return
    errors = np.abs(found - expected) * units / np.maximum(1, np.abs(expected) * units)
    assert errors[0] < 1e-8, (params, found, expected)
    assert errors[1:].max() < 1e-6, (params, found, expected)


def assert_pieces(family, params, data, pieces):
    assert_accurate(family, params, data, lambda at: oracle.log_probability(family, pieces, at))


def usual(family):
    return FAMILIES[family].guess(*((10.0, 3.0) if family in oracle.ON_THE_LINE else (2.0, 0.6)))


def test_random_rows_and_laws(family):
    for seed in range(120):
        assert_pieces(family, *cases.random_case(seed, family))


def test_widths_on_both_sides_of_the_fast_rule(family):
    params = usual(family)
    for p in (0.02, 0.98):
        peak = float(FAMILIES[family].quantile(p, *params))
        for half_width in np.geomspace(0.05, 1.3, 12):
            a, d = peak * np.exp([-half_width, half_width])
            assert_pieces(family, params, fl.triangular(a, peak, d), oracle.trapezoid(a, peak, peak, d))


def test_exact_times(family):
    for t in (1e-9, 0.3, 7.0, 40.0, 3000.0):
        assert_accurate(
            family, usual(family), fl.exact(t), lambda at, t=t: mp.log(oracle.DENSITIES[family](t, *at))
        )


@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("shape", ["gaussian", "exponential"])
def test_shapes_with_no_end(family, shape, running):
    peak, left, right, power = 9, 2, 3, 2 if shape == "gaussian" else 1
    area = (left + right) * mp.gamma(1 + mp.mpf(1) / power)

    def weight(t):
        spread = left if t < peak else right
        distance = abs(t - peak) / spread
        if not running:
            return mp.exp(-(distance**power))
        beyond = spread * (mp.sqrt(mp.pi) / 2 * mp.erfc(distance) if power == 2 else mp.exp(-distance)) / area
        return beyond if t < peak else 1 - beyond

    def integral(at):
        points = sorted(
            [
                -30 if family in oracle.ON_THE_LINE else 0,
                2,
                peak,
                20,
                60,
                500,
                *at[: bool(FAMILIES[family].threshold)],
            ]
        )
        points += [1e4, 1e6, 1e9] * (family in ("loglogistic", "inverse_weibull"))  # a power's tail
        return mp.log(mp.quad(lambda t: weight(t) * oracle.DENSITIES[family](t, *at), points))

    data = fl.LifeData(fl.lr(peak, left, right, shape), censored=running)
    assert_accurate(family, usual(family), data, integral, digits=20)


@pytest.mark.parametrize("shape", [1e-5, 0.0099, 0.0101, 0.7, 14.9, 15.1, 20, 200, 9.9e4, 1.01e5])
def test_gamma_tails_on_both_sides_of_each_method(shape):
    spread = np.sqrt(shape)
    for x in {
        1e-3 * shape,
        max(shape - 3 * spread, 0.1),
        shape + 0.99,
        shape + 1.01,
        1.49,
        shape + 40 * spread,
    }:
        for corners in ((0, 0, x, x), (x, x, inf, inf)):
            assert_pieces("gamma", (shape, 1), fl.trapezoidal(*corners), oracle.trapezoid(*corners))


@pytest.mark.parametrize("z", [-300, -20.01, -19.99, 0, 19.99, 20.01, 300])
def test_normal_tails(z):
    assert_pieces(
        "normal",
        (1000, 2),
        fl.interval(1000 + 2 * z, inf),
        oracle.trapezoid(1000 + 2 * z, 1000 + 2 * z, inf, inf),
    )


@pytest.mark.parametrize("q", [0, 1e-9, -1e-5, 3.1e-3, -3.2e-3, 0.02, -0.257, 0.259])
def test_the_generalised_gamma_is_smooth_through_the_lognormal(q):
    for w in -35, -4, -0.01, 0.5, 6, 35:
        t = np.exp(1 + 0.5 * w)
        # The nearer tail, in steps over which its density falls by about e².
        steps = w + np.sign(w) * np.array([0, 1, 3, 8, 20, 45]) * 2 / max(
            abs(np.expm1(q * w) / q if q else w), 3
        )

        def tail(at, steps=steps):
            ends = sorted(mp.exp(1 + mp.mpf(x) / 2) for x in steps)
            size = oracle.DENSITIES["gengamma"](mp.exp(1 + mp.mpf(steps[0]) / 2), *at)
            return mp.log(size * mp.quad(lambda x: oracle.DENSITIES["gengamma"](x, *at) / size, ends))

        if abs(w) < 30 or abs(q) < 0.1:
            row = fl.interval(t, inf) if w > 0 else fl.interval(0, t)
            assert_accurate("gengamma", (1, 0.5, q), row, tail, digits=24)
        exact = lambda at, t=t: mp.log(oracle.DENSITIES["gengamma"](mp.mpf(t), *at))  # noqa: E731
        assert_accurate("gengamma", (1, 0.5, q), fl.exact(t), exact, digits=40)


@pytest.mark.parametrize("shape", [1e-9, 1e-3, 0.24, 0.26, 40, 1e6])
def test_inverse_gaussian_tails_on_both_sides_of_each_method(shape):
    for t in np.array([1e-3, 0.3, 0.999, 1, 1.001, 3, 99, 101, 1e4, 1e9]):
        for corners in ((0, 0, t, t), (t, t, inf, inf)):
            assert_pieces(
                "inverse_gaussian", (1, shape), fl.trapezoidal(*corners), oracle.trapezoid(*corners)
            )


def test_normal_ramps_on_both_sides_of_the_closed_form():
    for z in (-30, -12, -5, -1, 0, 2, 8, 21):
        for width in np.geomspace(1e-4, 30, 7):
            corners = z + width * np.array([-1, 0, 0, 0.3])
            data = raw_sample(fl.trapezoidal(*corners))
            assert_pieces("normal", (0, 1), data, oracle.trapezoid(*corners))


@pytest.mark.parametrize("spread", [1e-4, 1e-7, 1e-10, 1e-14, 1e-30])
@pytest.mark.parametrize("family", [name for name, law in FAMILIES.items() if law.any_spread])
def test_a_needle_on_a_ramp_finds_the_membership_at_its_mean(family, spread):
    params = FAMILIES[family].guess(3.7 if family in oracle.ON_THE_LINE else np.log(3.7), spread)
    expected = np.log((5 - FAMILIES[family].mean(*params)) / 2)
    assert terms(family, params, fl.triangular(2, 3, 5))[0, 0] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("exposure", [3e6, 1e8, 1e12])
def test_a_ramp_that_starts_far_down_the_tail(exposure):
    a = exposure**0.025
    assert_pieces(
        "weibull", (1, 40), fl.triangular(a, 2 * a, 3 * a), oracle.trapezoid(a, 2 * a, 2 * a, 3 * a)
    )


@pytest.mark.slow
@pytest.mark.parametrize("running", [False, True])
@pytest.mark.parametrize("edge", [1, 2.5, 3.999, 4.001, 5, 7.5, 9])
@pytest.mark.parametrize(
    ("family", "others"),
    [
        ("weibull3", (3, 0.2)),
        ("weibull3", (3, 1)),
        ("weibull3", (0.5, 4)),
        ("haupt_schabe", (0.3,)),
        ("haupt_schabe", (-0.4,)),
    ],
)
def test_a_support_whose_edge_falls_inside_the_number(family, others, edge, running):
    for number, pieces in [
        (fl.trapezoidal(2, 4, 6, 8), oracle.trapezoid(2, 4, 6, 8)),
        (fl.lr(4, 5, 4, "quadratic"), oracle.parabolas(-1, 4, 8)),
        (fl.interval(0, 8), oracle.trapezoid(0, 0, 8, 8)),
    ]:
        data = fl.LifeData(number, censored=running)
        assert_pieces(family, (edge, *others), data, oracle.still_running(pieces) if running else pieces)


@pytest.mark.slow
def test_a_hairline_still_running_before_the_location():
    data = fl.LifeData(fl.triangular(0.004, 0.004 + 1e-12, 0.004 + 3e-12), censored=True)
    assert_array_equal(terms("weibull3", (45_000, 1, 2), data), 0)


def test_left_truncation(family):
    for seed in range(48):
        rng = np.random.default_rng(seed)
        params, kind = cases.random_law(rng, family), cases.KINDS[seed % len(cases.KINDS)]
        t = float(FAMILIES[family].quantile(rng.uniform(0.5, 0.9999), *params))
        (number, pieces), running = cases.random_row(rng, kind, t), kind != "open" and seed % 5 == 0
        first, last = np.clip(number.cut(0), 0, 2 * t)
        entry = first / 2 if seed % 3 == 0 and first else first + (last - first) * rng.uniform(0.1, 0.9)
        pieces = [(max(a, mp.mpf(entry)), b, weight) for a, b, weight in pieces if b > entry]

        def conditional(at, pieces=pieces, entry=entry, running=running):
            entered = oracle.log_probability(family, [(mp.mpf(entry), mp.inf, [1])], at)
            whole = oracle.log_probability(family, oracle.still_running(pieces) if running else pieces, at)
            return whole - entered if entered > -inf else entered

        if entry < FAMILIES[family].quantile(1 - 1e-15, *params):
            assert_accurate(family, params, fl.LifeData(number, censored=running, entry=entry), conditional)


def test_left_truncation_where_survival_underflows():
    """The exponential forgets: entry at 10⁵ mean lives is as good as entry at 0."""
    times = [(0.5, 0.5, 0.5, 0.5), (0, 0, 2, 2), (-1, 1, 1, 3), (1, 1, inf, inf), (0.5, 1, 1, 1.5)]
    fresh = terms("exponential", (1,), fl.trapezoidal(*np.transpose(times)))[0]
    late = fl.LifeData(fl.trapezoidal(*np.transpose(times) + 1e5), entry=1e5)
    for family, params in ("exponential", (1,)), ("weibull", (1, 1)), ("gamma", (1, 1)):
        assert_allclose(terms(family, params, late)[0], fresh, atol=1e-8)


@pytest.mark.parametrize("shape", ["linear", "quadratic", "gaussian", "exponential"])
@pytest.mark.parametrize("entry", [8, 10])
def test_a_unit_that_never_fails_is_surely_running_after_any_entry(shape, entry):
    data = fl.LifeData(fl.lr(9, 2, 3, shape), censored=True, entry=entry)
    assert terms("exponential", (1e30,), data)[0, 0] == pytest.approx(0, abs=1e-10)


def test_running_from_below_zero_in_a_huge_unit():
    corners = (-1.65044e15, 1.68216e15, 1.68216e15, 1.73033e15)
    data = fl.LifeData(fl.trapezoidal(*corners), censored=True)
    assert_pieces("exponential", (6.7e9,), data, oracle.still_running(oracle.trapezoid(*corners)))


def test_a_fuzzy_partition_sums_to_one(family):
    knots = [-inf, -inf, 2, 5, 6, 11, 30, inf, inf]
    parts = [fl.trapezoidal(-inf, -inf, 2, 5), fl.triangular(knots[2:5], knots[3:6], knots[4:7])]
    found = terms(family, usual(family), fl.concatenate([*parts, fl.trapezoidal(11, 30, inf, inf)]))
    assert np.exp(found[0]).sum() == pytest.approx(1, abs=1e-10)
    assert_allclose(found[1:] @ np.exp(found[0]), 0, atol=1e-9)


def test_mixing_ties_and_counts_change_no_row(family):
    rng = np.random.default_rng(1)
    numbers = [fl.exact(4), fl.exact(5), *(cases.random_row(rng, kind, 8.0)[0] for kind in cases.KINDS)]
    picks, running = rng.integers(len(numbers), size=1500), rng.random(1500) < 0.3
    data = fl.LifeData(fl.concatenate(numbers)[picks], rng.integers(1, 5, 1500), running)
    alone = [
        [terms(family, usual(family), fl.LifeData(x, censored=flag))[:, 0] for x in numbers]
        for flag in (0, 1)
    ]
    expected = np.array(alone)[running.astype(int), picks].T * data.count
    # Together the rows take the shared panels, whose own bound is 5e-11. Most families do far better.
    most = 5e-11 if family in ("loglogistic", "gengamma") else 1e-12
    assert_allclose(terms(family, usual(family), data), expected, rtol=most, atol=most)

    kernel, merged = Integrator(FAMILIES[family].law), merge(data)[0]
    assert merged.shape[1] <= 2 * len(numbers)
    assert_allclose(kernel.totals(merged, usual(family), merged[1])[0], expected.sum(axis=1), rtol=1e-10)
    assert_allclose(kernel.rows_each(pack(data), [usual(family)] * 1500), expected, rtol=1e-12, atol=1e-12)


def test_many_distinct_rows_agree_with_each_half(family):
    peaks = np.random.default_rng(2).gamma(3, 3, 3000)
    times = fl.triangular(0.8 * peaks, peaks, 1.2 * peaks)
    halves = [terms(family, usual(family), times[start : start + 300]) for start in range(0, 3000, 300)]
    assert_allclose(terms(family, usual(family), times), np.hstack(halves), rtol=1e-12, atol=1e-12)


def test_each_row_under_its_own_parameters(family):
    rng = np.random.default_rng(4)
    numbers = fl.concatenate([fl.exact([4, 5]), *(cases.random_row(rng, k, 8.0)[0] for k in cases.KINDS * 2)])
    for picks in np.arange(len(numbers)), rng.integers(len(numbers), size=80):  # without ties, and with
        rows = len(picks)
        data = fl.LifeData(numbers[picks], rng.integers(1, 5, rows), rng.random(rows) < 0.2)
        params = usual(family) * rng.uniform(0.8, 1.2, (2, rows, len(usual(family))))
        params[0, 3, -1] = params[1, -1, -1] = np.nan
        alone = [[terms(family, own[i], data[i])[:, 0] for i in range(rows)] for own in params]
        found = Integrator(FAMILIES[family].law).rows_each(pack(data), params)
        assert_allclose(found, np.transpose(alone, (0, 2, 1)), rtol=1e-12, atol=1e-12)


def test_a_total_is_the_same_on_any_number_of_threads(monkeypatch):
    t = np.random.default_rng(5).weibull(2, 300_000)
    running = np.arange(len(t)) % 3 == 0
    table, kernel, found = merge(fl.LifeData(t, censored=running))[0], Integrator(FAMILIES["weibull"].law), []
    for threads in 1, 2, 5:
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        found.append(kernel.totals(table, (1, 3), table[1]).tolist())
    assert found[0] == found[1] == found[2]
    assert found[0][0][0] == pytest.approx(np.log(3 * t[~running] ** 2).sum() - (t**3).sum(), rel=1e-12)


def test_a_gauss_rule_is_exact_for_polynomials_in_log_time():
    """Lopsided and spiked numbers have unusual nodes, which Newton's method may not find."""
    numbers = [
        ([0, 1], [8, 10], [12, 10]),
        ([0, 1], [8, 8], [12, 8]),
        ([0, 1], [8, 9], [12, 12]),
        ([0, 1e-4, 1], [5, 9.9, 10], [20, 10.1, 10]),
        ([0, 1e-7, 1], [5, 5, 5], [20, 5.1, 5]),
    ]
    x, weights = np.polynomial.legendre.leggauss(40)
    for levels, lower, upper in numbers:
        times = fl.LifeData(fl.from_cuts(levels, lower, upper)).times
        logs, _, rule = (each[:, 0] for each in gauss_rules(times._knots))
        knots, grades = np.array(lower + upper[::-1]), np.array(levels + levels[::-1])
        t, grade = (each[:-1] + np.diff(each) * (x[:, None] + 1) / 2 for each in (knots, grades))
        mass = weights[:, None] * np.diff(knots) * grade
        for k in range(2 * NODES - 1):  # the rule is Gaussian for the function times t
            expected = (mass * np.log(t / 4) ** k / t).sum() / mass.sum()
            assert rule @ ((logs - np.log(4)) ** k / np.exp(logs)) == pytest.approx(expected, rel=1e-9)


def test_wild_parameters_give_a_probability_and_never_nan(family):
    rng = np.random.default_rng(3)
    times = fl.concatenate(
        [*(cases.random_row(rng, kind, 8.0)[0] for kind in cases.KINDS), fl.lr(8, 1, 1, "gaussian")]
    )
    table = pack(
        fl.LifeData(fl.concatenate([times, times]), censored=np.arange(2 * len(times)) >= len(times))
    )
    positive = [parameter.positive for parameter in FAMILIES[family].parameters]
    draws = rng.normal(0, 12, (300, len(positive)))
    found = Integrator(FAMILIES[family].law).rows(table, np.where(positive, np.exp(draws), draws))
    assert (found[:, 0] < 1e-9).all()
    assert np.isfinite(found).all(axis=1)[found[:, 0] > -1e6].all()


def test_invalid_parameters_have_no_likelihood(family):
    k = max(i for i, parameter in enumerate(FAMILIES[family].parameters) if parameter.lowest > -inf)
    for bad in (FAMILIES[family].parameters[k].lowest, -1, inf, np.nan):
        params = (*usual(family)[:k], bad, *usual(family)[k + 1 :])
        assert_array_equal(terms(family, params, fl.interval([1, 2], [1, 3]))[0], -inf)
