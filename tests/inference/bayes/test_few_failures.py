"""Posteriors with far tails and narrow ridges, as a few failures give."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from typer.testing import CliRunner

import fuzzylife as fl
from fuzzylife.cli import app
from fuzzylife.models import Lifetime

TEN = [226, 403, 536, 656, 773, 894, 1025, 1177, 1377, 1731]
FAMILIES = ["weibull", "lognormal", "gamma"]
FIELD = {
    "2 in 5000": ([410, 930], 5000),
    "2 in 500": ([410, 930], 500),
    "5 in 5000": ([210, 410, 640, 800, 930], 5000),
}
SHARP = {"at the very end": ([990, 995], 5000), "shape 20": ([862, 913, 940, 959, 975], 10)}


PULLED = pytest.mark.filterwarnings("ignore:the default prior of")


def in_the_field(failures, units, family, priors=None):
    count = [1] * len(failures) + [units - len(failures)]
    return Lifetime(fl.LifeData([*failures, 1000], count, [0] * len(failures) + [1]), family, priors=priors)


def shape_marginal(model, failures, units):
    """The shape's name, logs and posterior, by SciPy on a grid in its log and the logit of F(1000)."""
    name = "sigma" if model.family == "lognormal" else "shape"
    (other,) = set(model.priors) - {name}
    u, v = np.linspace(-9, 13, 1101)[:, None], np.linspace(-20, 5, 501)
    shape, share = np.exp(u), special.expit(v)
    with np.errstate(all="ignore"):
        if model.family == "weibull":
            x = np.log(1000) - np.log(-np.log1p(-share)) / shape
            law = stats.weibull_min(shape, scale=np.exp(x))
        elif model.family == "lognormal":
            x = np.log(1000) - shape * special.ndtri(share)
            law = stats.lognorm(shape, scale=np.exp(x))
        else:
            x = np.log(special.gammaincinv(shape, share) / 1000)
            law = stats.gamma(shape, scale=np.exp(-x))
        logs = sum(law.logpdf(t) for t in failures) + (units - len(failures)) * np.log1p(-share)
        logs += stats.norm(*model.priors[name].arguments.values()).logpdf(u)
        mu, sigma, power, shift, per_log, widening = [*model.priors[other].arguments.values(), 0, 0, 0, 0][:6]
        logs += stats.norm(mu + shift * shape**power + per_log * u, sigma * shape**widening).logpdf(x)
        logs += np.log(np.abs(np.gradient(x, axis=1)))
    marginal = np.exp(np.where(np.isfinite(logs), logs, -np.inf) - logs[np.isfinite(logs)].max()).sum(axis=1)
    return name, u[:, 0], marginal / marginal.sum()


def shape_quantiles(model, failures, units):
    """At 2.5%, 50% and 97.5%."""
    name, logs, marginal = shape_marginal(model, failures, units)
    return name, np.exp(np.interp([0.025, 0.5, 0.975], np.cumsum(marginal) - marginal / 2, logs))


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("design", [*FIELD, *SHARP])
@PULLED
def test_quadrature(name, design):
    failures, units = {**FIELD, **SHARP}[design]
    model = in_the_field(failures, units, name)
    key, (lower, _, upper) = shape_quantiles(model, failures, units)
    assert_allclose(model.integrate().summary().loc[key, ["lower", "upper"]], [lower, upper], rtol=0.01)


@pytest.mark.parametrize(
    "name", ["weibull", *(pytest.param(k, marks=pytest.mark.slow) for k in FAMILIES[1:])]
)
def test_sampling_does_not_diverge(name):
    """Under a prior on the scale itself, which bends the ridge most."""
    for failures, units in FIELD.values():
        uncensored = Lifetime([(sum(failures) + 1000 * (units - len(failures))) / len(failures)], name)
        model = in_the_field(failures, units, name, uncensored.priors)
        posterior, (key, expected) = model.sample(4000, seed=1), shape_quantiles(model, failures, units)
        draws = posterior.idata["posterior"][key].to_numpy().ravel()
        assert posterior.divergences == 0
        assert_allclose((draws[:, None] < expected).mean(axis=0), [0.025, 0.5, 0.975], atol=0.025)
        assert_allclose(np.quantile(draws, [0.025, 0.975]), expected[::2], rtol=0.12)


def test_two_failures_in_5000():
    model = in_the_field(*FIELD["2 in 5000"], "weibull")
    _, logs, marginal = shape_marginal(model, *FIELD["2 in 5000"])
    assert model.integrate().params["shape"] == pytest.approx(marginal @ np.exp(logs), rel=1e-5)
    assert model.sample(seed=1).params["shape"] == pytest.approx(marginal @ np.exp(logs), rel=0.03)


def test_a_mean_life_whose_posterior_mean_is_infinite(tmp_path):
    """The medians are from a 1200 × 900 grid."""
    Lifetime(TEN).integrate().save(tmp_path / "fit.nc")
    posterior = fl.load(tmp_path / "fit.nc")
    life, lives = posterior.mean_life(), posterior.quantile([0.1, 0.99])
    assert_allclose([life["estimate"].item(), lives.loc[0.99, "estimate"]], [899, 2198], rtol=2e-3)
    assert life.columns.name == "95% equal-tailed; median"
    assert (lives.columns.name, lives.attrs["medians"]) == ("95% equal-tailed; median", [0.1, 0.99])
    assert posterior.summary().columns.name == "95% equal-tailed"


@pytest.mark.parametrize("name", [*FAMILIES, "exponential", "normal"])
@PULLED
def test_every_estimate_lies_within_its_own_interval(name):
    for r, n, shape in (3, 3, 1), (5, 10, 20), (10, 10, 0.7), (4, 40, 2):
        times = 1000 * (-np.log1p(-(np.arange(r) + 0.5) / n)) ** (1 / shape)
        fit, grid = Lifetime(fl.censoring.type2(times, n=n), name).integrate(), [1, 1000, 50_000]
        for table in (
            fit.summary(),
            fit.mean_life(),
            fit.quantile([0.01, 0.99]),
            fit.hazard(grid),
            fit.survival(grid),
        ):
            margin = 1e-9 * table["estimate"].abs()
            assert table["estimate"].between(table["lower"] - margin, table["upper"] + margin).all()


@pytest.mark.parametrize("method", ["integrate", "sample"])
def test_a_parameter_with_no_mean(method):
    """The posterior is InverseGamma(0.8, 251)."""
    model = Lifetime(
        fl.LifeData([250], censored=True), priors={"scale": "InverseGamma(0.8, 1)"}, fixed={"shape": 1}
    )
    fit, law = (
        model.sample(5000, seed=1) if method == "sample" else model.integrate(),
        stats.invgamma(0.8, scale=251),
    )
    assert fit.params["scale"] == pytest.approx(law.median(), rel=0.04)
    assert fit.se["scale"] == pytest.approx(np.ptp(law.ppf(special.ndtr([-1, 1]))) / 2, rel=0.1)
    for table in fit.summary(), fit.intervals():
        assert table.columns.name.endswith("; median for scale")
    assert fl.compare(fit)["interval"].tolist() == ["95% equal-tailed; median", "95% equal-tailed"]
    assert fit.mean_life()["estimate"].item() == pytest.approx(law.median(), rel=0.04)
    assert fit.survival(251)["estimate"].item() == pytest.approx(0.5**0.8, abs=0.01)


def test_the_command_says_which_estimates_are_medians(tmp_path):
    (path := tmp_path / "field.csv").write_text("time,count,censored\n410,1,0\n930,1,0\n1000,4998,1\n")
    command = ["fit", str(path), "--method", "bayes", "--seed", "1"]
    rows = CliRunner().invoke(app, command).stdout.splitlines()
    assert [row.split()[0] for row in rows if "(median)" in row] == ["scale", "B10", "mean"]
    record = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["bayes"]
    assert (record["medians"], record["predictions"]["mean life"]["median"]) == (["scale"], True)


def test_a_curve_and_a_comparison_keep_to_one_kind_of_estimate():
    from matplotlib.figure import Figure

    model, times = Lifetime(TEN), np.array([100, 1000, 20_000.0])
    fit = model.integrate()
    assert "medians" not in fit.hazard(1000).attrs
    assert len(fit.hazard(times).attrs["medians"]) == 3
    line = fl.plots.hazard(fit, times, ax=Figure().subplots()).lines[0]
    assert_allclose(line.get_ydata(), fit.hazard(times, level=1e-6)["lower"], rtol=1e-3)
    assert line.get_label().endswith("median")

    model = in_the_field(*FIELD["2 in 500"], "weibull")
    table = fl.sensitivity(model, seed=1, priors={"tight": {"scale": "LogNormal(10, 0.1)"}})
    tight = Lifetime(model.data, priors={"scale": "LogNormal(10, 0.1)"}).sample(seed=1)
    assert "scale" in table.attrs["medians"]
    assert table.loc[("scale", "tight"), "estimate"] == pytest.approx(
        np.median(tight.idata["posterior"]["scale"])
    )
