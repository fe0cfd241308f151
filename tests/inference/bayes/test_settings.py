"""The user's own settings for other libraries, and other releases of them, change no result."""

import dataclasses
import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fuzzylife as fl
from fuzzylife.inference.bayes.stack import az
from fuzzylife.models import Lifetime

ARVIZ = {
    "stats.ic_scale": "deviance",
    "stats.ic_pointwise": False,
    "stats.ci_prob": 0.5,
    "stats.round_to": 0,
    "stats.ci_kind": "hdi",
    "stats.point_estimate": "median",
    "data.index_origin": 1,
    "data.save_warmup": True,
    "data.sample_dims": ["draw"],
}


@pytest.mark.filterwarnings("ignore:LOO is not reliable")
def test_arviz_s_settings(batteries):
    def figures():
        posterior = Lifetime(batteries).sample(seed=1)
        # Labels that began at 1 in one group alone would pair each draw with another's statistics.
        assert posterior.idata.sample_stats.draw.equals(posterior.idata.posterior.draw)
        return posterior.loo().elpd, *posterior.loo().pareto_k, *posterior.summary().to_numpy().flat

    usual = figures()
    with az.rc_context({key: value for key, value in ARVIZ.items() if key in az.rcParams}):
        assert figures() == usual
        assert az.rcParams["data.index_origin"] == 1
    assert usual[0] == pytest.approx(-71.7, rel=0.01)


IN_FLOAT32 = """
import numpy as np, pymc as pm, pytensor
from numpy.testing import assert_allclose
import fuzzylife as fl
from fuzzylife.models import CompetingRisks
from fuzzylife.models import Lifetime
from fuzzylife.models import StepStress
from fuzzylife.models import TypeIICensored

assert pytensor.config.floatX == "float32"
data = fl.datasets.load("batteries")
print(*Lifetime(data).sample(seed=1, progress=False).params.values())

# In float32, the ends of these would be one number.
narrow = fl.interval([10.1, 20.1], [10.1000001, 20.1000001])
with pm.Model() as own:
    law = pm.Weibull.dist(pm.Flat("shape"), 30)
    fl.Fuzzy("given", law, observed=data)
    fl.Fuzzy("held", law, observed=pm.Data("times", fl.Fuzzy.pack(data)))
    fl.Fuzzy("other", pm.Logistic.dist(20, 5), observed=own["times"])
    pm.set_data({"times": fl.Fuzzy.pack(narrow)})
point = {"shape": np.float32(1.5)}
terms = own.compile_logp(own.observed_RVs, sum=False)(point)
for found, rows in zip(terms, (data, narrow)):
    assert_allclose(found, Lifetime(rows).loglik(scale=30, shape=1.5), rtol=1e-6)
assert_allclose(terms[2], np.log(1e-7 / 20 / np.cosh([0.99, 0.01]) ** 2), rtol=1e-6)
assert np.isfinite(own.compile_dlogp()(point)).all()

for model, params in (
    (Lifetime(data, "exponential"), {"mean": 20}),
    (StepStress(data, [20]), {"mean": [20, 20]}),
    (CompetingRisks(fl.datasets.load("appliances")), {"mean": [20, 20]}),
):
    built = model.build()
    point = {"mean_log__": np.log(params["mean"]).astype("float32")}
    assert_allclose(built.compile_logp(built.observed_RVs)(point), model.loglik(**params).sum(), rtol=1e-5)
"""


@pytest.mark.slow
def test_float32(batteries):
    flags = f"{os.environ.get('PYTENSOR_FLAGS', '')},floatX=float32"
    run = subprocess.run(
        [sys.executable, "-c", IN_FLOAT32],
        env={**os.environ, "PYTENSOR_FLAGS": flags},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert_allclose(
        np.array(run.stdout.split(), float), list(Lifetime(batteries).sample(seed=1).params.values())
    )


def test_which_releases_of_nutpie_take_the_private_record(monkeypatch):
    import nutpie

    from fuzzylife.inference.bayes.nuts import handover

    monkeypatch.setattr(nutpie, "__version__", "0.16.8")
    record = nutpie.compile_pymc.CompiledPyMCModel
    fields = sorted(handover._FILLED)
    for names, usable in (fields, True), (fields[1:], False), ([*fields, "more"], False):
        monkeypatch.setattr(nutpie.compile_pymc, record.__name__, dataclasses.make_dataclass("Record", names))
        assert handover.record_is_known() == usable
    monkeypatch.delattr(nutpie.compile_pymc, record.__name__)
    assert not handover.record_is_known()


@pytest.mark.slow
def test_an_unknown_release_of_nutpie_samples_through_python(batteries, monkeypatch, caplog):
    import nutpie

    from fuzzylife.inference.bayes.nuts import handover

    monkeypatch.setattr(nutpie, "__version__", "0.17.0")
    monkeypatch.setattr(handover, "_record", None)
    for model in Lifetime(batteries), Lifetime(fl.datasets.load("cracks")):
        posterior, grid = model.sample(2000, seed=1), model.integrate()
        assert_allclose(posterior.summary().iloc[:, :4], grid.summary(), rtol=0.04)
        assert posterior.params == model.sample(2000, seed=1, cores=1).params
    assert caplog.text.count("does not know nutpie 0.17.0") == 1
