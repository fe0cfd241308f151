"""`from_draws`, and counts in a model of one's own."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az, group
from fuzzylife.models import CompetingRisks, Lifetime, Mixture, TypeIICensored

RNG = np.random.default_rng(0)
SCALES, SHAPES = RNG.lognormal(3.3, 0.1, (2, 1000)), RNG.lognormal(0.4, 0.1, (2, 1000))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:LOO is not reliable")
def test_a_posterior_s_own_idata_gives_it_back(tmp_path):
    model = CompetingRisks(
        fl.datasets.load("appliances"), {1: "weibull", 2: "lognormal"}, fixed={"sigma[2]": 1.5}
    )
    post = model.sample(seed=1)
    model.from_draws(post.idata).save(tmp_path / "fit.nc")
    again = fl.load(tmp_path / "fit.nc")
    assert again.summary().equals(post.summary())
    assert again.check(seed=2).equals(post.check(seed=2))
    assert again.loo().elpd == post.loo().elpd
    assert "draws of your own, 0 divergent" in repr(again)
    assert not {"log_prior", "prior"} & {*again.predictive()}  # the priors may have been any


def test_plain_arrays(batteries, tmp_path):
    model, expected = Lifetime(batteries), np.exp(-((20 / SCALES) ** SHAPES)).mean()
    flat = {"scale": SCALES.ravel(), "shape": SHAPES.ravel(), "other": 1}
    named = xr.Dataset({"scale": (("draw", "chain"), SCALES.T), "shape": (("chain", "draw"), SHAPES)})
    for draws in {"scale": SCALES, "shape": SHAPES}, flat, pd.DataFrame(flat), named:
        model.from_draws(draws).save(tmp_path / "fit.nc")
        assert_allclose(fl.load(tmp_path / "fit.nc").survival(20)["estimate"], expected)


def test_members_are_matched_by_their_labels():
    model, means = CompetingRisks(fl.datasets.load("appliances")), np.stack([SCALES, 10 * SCALES], axis=-1)

    def along(dim, labels, values):
        return xr.Dataset({"mean": (("chain", "draw", dim), values)}, {dim: labels})

    for draws in [
        along("cause", [2, 1], means[..., ::-1]),
        along("mode", ["2", "1"], means[..., ::-1]),
        along("mean_dim_0", [0, 1], means),
        {"mean": means},
        {"mean[2]": 10 * SCALES, "mean[1]": SCALES},
    ]:
        assert_allclose(list(model.from_draws(draws).params.values()), means.mean(axis=(0, 1)))
    with pytest.raises(ValueError, match=r"are for 2, 3, but the model has mean\[1\], mean\[2\]"):
        model.from_draws(along("cause", [2, 3], means))


def test_a_mixture_s_labels_are_put_in_order(batteries):
    swapped = RNG.random(SCALES.shape)[..., None] < 0.5
    means, weights = np.stack([SCALES, 9 * SCALES], axis=-1), np.stack([SHAPES / 5, 1 - SHAPES / 5], axis=-1)
    draws = {name: np.where(swapped, x[..., ::-1], x) for name, x in (("mean", means), ("weight", weights))}
    found = Mixture(batteries, ["exponential"] * 2).from_draws(draws).params
    assert_allclose([found["mean[1]"], found["weight[1]"]], [SCALES.mean(), SHAPES.mean() / 5])


@pytest.mark.parametrize(
    ("draws", "fixed", "message"),
    [
        ({"scale": SCALES}, {}, "the draws have no shape: they have scale"),
        ({"scale": SCALES, "shape": SHAPES[:1]}, {}, "the same number of chains"),
        ({"scale": SCALES, "shape": -SHAPES}, {}, "shape cannot be -1"),
        ({"scale": SCALES * np.nan, "shape": SHAPES}, {}, "scale cannot be nan"),
        ({"scale": SCALES[..., None] * [1, 2], "shape": SHAPES}, {}, "scale must be one number in each draw"),
        ({"scale": SCALES.T, "shape": SHAPES.T}, {}, "only 2 draws in each chain"),
        ({"scale": SCALES, "shape": SHAPES}, {"shape": 2}, "shape is fixed at 2 in this model"),
        (SCALES, {}, "takes what pm.sample returns"),
    ],
)
def test_draws_that_do_not_suit(batteries, draws, fixed, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Lifetime(batteries, fixed=fixed).from_draws(draws)


def test_doubtful_draws(batteries):
    with pytest.warns(fl.FitWarning, match="the chains disagree on scale"):
        Lifetime(batteries).from_draws({"scale": SCALES * [[1], [2]], "shape": SHAPES})
    with pytest.raises(ValueError, match="made for other times"):
        Lifetime(batteries[:9]).from_draws(Lifetime(batteries).sample(seed=1).idata)


@pytest.mark.slow
def test_an_extended_build_has_the_conjugate_posterior():
    data = fl.LifeData([1.0, 2.5, 4, 7], [3, 10, 6, 1])
    model = Lifetime(data, "exponential", priors={"mean": "InverseGamma(2, 5)"})
    with model.build(by="unit") as built:
        pm.Exponential("elsewhere", scale=built["mean"], observed=[9.0, 12.0])
        idata = pm.sample(2000, tune=300, chains=2, nuts_sampler="nutpie", random_seed=1, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
    post, law = model.from_draws(idata), stats.invgamma(24, scale=85)
    assert_allclose(post.mean_life().iloc[0], [law.mean(), *law.interval(0.95)], rtol=0.04)
    peer = az.loo(idata, var_name="lifetime")
    assert post.loo().elpd == pytest.approx(peer.elpd if hasattr(peer, "elpd") else peer.elpd_loo, rel=1e-4)


def test_expand():
    data = fl.LifeData([1, 2], [2, 1], [0, 1], ["a", None], [0, 1], {"lot": ["x", "y"]}, unit="h").expand()
    columns = data.times.cut(1)[0], data.count, data.censored, data.cause, data.entry, data.covariates["lot"]
    assert [list(row) for row in zip(*columns, strict=True)] == [[1, 1, 0, "a", 0, "x"]] * 2 + [
        [2, 1, 1, None, 1, "y"]
    ]
    assert data.unit == "h"
    with pytest.raises(fl.DataError, match="too many rows"):
        fl.LifeData([1], 10**9).expand()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Lifetime(fl.datasets.load("cracks")),
        pytest.param(
            lambda: Lifetime(fl.datasets.load("imotor"), formula="scale(temp_c)"), marks=pytest.mark.slow
        ),
        pytest.param(
            lambda: TypeIICensored(fl.lr([3, 5, 9], 1, 1), 8, likelihood="exact"), marks=pytest.mark.slow
        ),
        pytest.param(
            lambda: CompetingRisks(fl.LifeData([1, 2, 3], [2, 1, 4], cause=[1, 2, 1])), marks=pytest.mark.slow
        ),
    ],
    ids=["counts", "formula", "stopped", "causes"],
)
@pytest.mark.filterwarnings("ignore:the posterior's numbers")
def test_a_log_likelihood_by_row_warns_and_one_by_unit_is_right(make):
    model = make()
    idata, options = (
        model.sample(10, tune=10, sampler="gibbs", seed=1).idata,
        {"extend_inferencedata": False, "progressbar": False},
    )
    by_unit = pm.compute_log_likelihood(idata, model=model.build(by="unit"), **options)["lifetime"]
    assert by_unit.dims[-1] == "unit"
    assert_allclose(by_unit, group(idata, "log_likelihood")["lifetime"], rtol=1e-7)
    with pytest.warns(fl.FitWarning, match=f"rows stand for {model.data.count.sum()} units"):
        pm.compute_log_likelihood(idata, model=model.build(), **options)
