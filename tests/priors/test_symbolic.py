"""The sampler's log density is that of `build()`, and of the searches, for every model and kind of prior."""

import numpy as np
import pytensor
import pytest
from model_cases import Case, cases, random_sample
from numpy.testing import assert_allclose
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.compile.mode import Mode

import fuzzylife as fl
from fuzzylife.inference.bayes.nuts.density import Density
from fuzzylife.inference.bayes.nuts.sampler import log_posterior
from fuzzylife.models import CompetingRisks, Lifetime
from fuzzylife.models.base import subject_of
from fuzzylife.priors import BLife

pytestmark = pytest.mark.filterwarnings("ignore::fuzzylife.FitWarning", "ignore::RuntimeWarning")

DATA = random_sample(4)
INTERPRETED = Mode("py", "fast_compile")  # no graph here is run often enough to be worth compiling
PRIORS = {
    "a B-life": lambda: Lifetime(DATA, priors={"life": BLife(0.1, 0.6)}),
    "a B-life on the line": lambda: Lifetime(DATA, "normal", priors={"life": BLife(0.1, 0.6, p=0.5)}),
    "a B-life with the shape fixed": lambda: Lifetime(
        DATA, priors={"life": BLife(0.1, 0.6)}, fixed={"shape": 2}
    ),
    "bounds": lambda: Lifetime(DATA, priors={"scale": "Uniform(0.2, 3)", "shape": "Normal(2, 1)"}),
    "an upper bound": lambda: Lifetime(DATA, "lognormal", priors={"mu": "TruncatedNormal(0, 1, upper=0.1)"}),
    "flat": lambda: Lifetime(DATA, priors={"scale": "flat", "shape": "Gamma(2, 1)"}),
    "weibull3": lambda: Lifetime(DATA, "weibull3"),
    "one for each cause": lambda: CompetingRisks(DATA, priors={"mean": ["Gamma(2, 1)", "HalfCauchy(2)"]}),
    "groups": lambda: Lifetime(DATA, formula="load", group="lot"),
    "groups with their spread fixed": lambda: Lifetime(DATA, group="lot", fixed={"lot_sd": 0.3}),
}


def in_the_sampler(target, positions, carefully):
    """The parameters at each position, and their log density: the position's, less the log Jacobian."""
    density = Density(target, carefully)
    graph = log_posterior(density)
    function = pytensor.function(
        graph.inputs, [graph.log_density, graph.params], mode=INTERPRETED, on_unused_input="ignore"
    )

    def at(z):
        return function(z, target.scheme.table(merged=True), *density.blocks.values())

    sets, values, step = [], [], 1e-5
    for z in positions:
        value, params = at(z)
        slopes = [(at(z + move)[1] - at(z - move)[1]) / (2 * step) for move in step * np.eye(len(z))]
        sets.append(params)
        values.append(value - np.linalg.slogdet(np.array(slopes)[:, target.free]).logabsdet)
    return np.array(sets), np.array(values)


def in_the_built_model(model, target, sets):
    built = model.build()
    point = {}
    for variable in target.variables(target.free):
        point[variable.name] = sets[:, variable.members if variable.coords else variable.members[0]]
    point.update({name: sets[:, i] for i, name in enumerate(target.names) if "[" in name})
    for variable in built.free_RVs:  # PyMC cannot copy a model that has starts
        built.set_initval(variable, None)
    plain = remove_value_transforms(built)
    log_density = plain.compile_fn(plain.logp(), mode=INTERPRETED, inputs=plain.value_vars)
    return np.array(
        [log_density({x.name: point[x.name][k] for x in plain.value_vars}) for k in range(len(sets))]
    )


def assert_one_density(model, carefully=False):
    target = subject_of(model).target
    positions = np.random.default_rng(0).uniform(-0.7, 0.7, (4, len(target.free)))
    sets, sampled = in_the_sampler(target, positions, carefully)
    others = [in_the_built_model(model, target, sets)]
    if not target.scheme.pooling:  # no search takes groups
        others.append(target.log_density(sets))
    assert np.ptp(sampled) > 0.01
    for other in others:  # each leaves out a constant of its own
        assert_allclose(other - other[0], sampled - sampled[0], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    "choice", [each for each in cases() if each.id.endswith(("-exponential", "-weibull"))]
)
def test_every_model(choice):
    kind, family, option, _ = choice
    assert_one_density(Case(kind, family, option, DATA).model())


@pytest.mark.parametrize("name", PRIORS)
def test_every_kind_of_prior(name):
    assert_one_density(PRIORS[name]())


def test_along_a_ridge():
    assert_one_density(Lifetime(fl.LifeData([410, 930, 1000], [1, 1, 498], [0, 0, 1])), carefully=True)
