"""Every public function describes its arguments, and refuses an unknown keyword by name."""

import inspect
import pickle
import re

import pytest
from public_api import arguments, callables

import fuzzylife as fl

CALLABLES = callables()


def test_every_argument_is_described():
    """Under a heading of its own, or by name in the text."""
    missing = {}
    for path, thing in CALLABLES.items():
        text = inspect.cleandoc(thing.__doc__ or "").partition("\nExamples\n")[0]
        headings = {name for line in re.findall(r"(?m)^([\w, ]+)\n    \S", text) for name in line.split(", ")}
        lacking = [name for name in arguments(thing) if name not in headings and f"`{name}`" not in text]
        if lacking or not text:
            missing[path] = lacking
    assert len(CALLABLES) > 150
    assert not missing


def test_every_function_names_the_nearest_keyword():
    checked = 0
    for path, thing in CALLABLES.items():
        own = arguments(thing)
        names = [name for name, each in own.items() if each.kind is not each.VAR_POSITIONAL and len(name) > 3]
        if (
            not names
            or path.startswith("fl.Fuzzy.")
            or any(each.kind is each.VAR_KEYWORD for each in own.values())
        ):
            continue
        with pytest.raises(
            TypeError, match=rf"unknown keyword {names[-1]}x= for \w+\(\): did you mean {names[-1]}=\?"
        ):
            thing(**{f"{names[-1]}x": 1})
        checked += 1
    assert checked > 70


@pytest.fixture(scope="module")
def fit():
    return fl.models.Lifetime(fl.datasets.load("imotor"), formula="temp_c").bootstrap(50, seed=1)


AT = {"covariates": {"temp_c": 170}}
PASSING_ON = {
    "survival": lambda fit, **typo: fit.survival(100, **AT, **typo),
    "mean_life": lambda fit, **typo: fit.mean_life(**typo),
    "forecast": lambda fit, **typo: fit.forecast(100, **typo),
    "outlives": lambda fit, **typo: fl.outlives(fit, fit, **AT, **typo),
    "compare": lambda fit, **typo: fl.compare(fit, **typo),
    "sensitivity": lambda fit, **typo: fl.sensitivity(fit.model, **typo),
    "probability": lambda fit, **typo: fl.plots.probability(fit, **typo),
    "hazard": lambda fit, **typo: fl.plots.hazard(fit, **AT, **typo),
    "posterior": lambda fit, **typo: fl.plots.posterior(fit, "shape", **typo),
}


@pytest.mark.parametrize("name", PASSING_ON)
def test_a_function_that_passes_keywords_on(fit, name):
    with pytest.raises(TypeError, match=rf"^unknown keyword levl= for {name}\(\): did you mean level=\?$"):
        PASSING_ON[name](fit, levl=0.9)


def test_other_slips(fit):
    with pytest.raises(TypeError, match="did you mean covariates="):
        fit.survival(100, covariate={"temp_c": 170})
    with pytest.raises(TypeError, match="did you mean interval="):
        fl.plots.survival(fit, **AT, intervall="bca")
    with pytest.raises(TypeError, match=r"for forecast\(\): did you mean interval="):
        fl.plots.forecast(fit, intervall="bca")
    with pytest.raises(TypeError, match=r"for level_curves\(\): did you mean alphas="):
        fl.plots.level_curves(fl.models.MeanLife([1, 2]).point_estimate(), t=1, alpha=0.5)
    with pytest.raises(TypeError, match="did you mean color="):
        fl.plots.survival(fit, **AT, colour="red")
    with pytest.raises(TypeError, match=re.escape("covariates={'temp_c': ...}")):
        fit.survival(100, temp_c=170)
    with pytest.raises(TypeError, match=r"for rank\(\): did you mean draws="):
        fl.rank(fit.model.data, drws=100)
    with pytest.raises(TypeError, match=r"for rank\(\): did you mean formula="):
        fl.rank(fit.model.data, formla="temp_c")
    with pytest.raises(ValueError, match="did you mean seed="):
        fl.models.Lifetime([1, 2, 3]).simulate(scale=1, shape=1, sed=1)
    with pytest.raises(TypeError, match="the keywords are level=, interval=, side=, point=") as caught:
        fit.summary(alpha=0.05)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
