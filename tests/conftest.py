import pytest

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES

RARER_FAMILIES = {*FAMILIES} - {"exponential", "weibull", "gamma", "lognormal", "normal"}


def pytest_collection_modifyitems(items):
    """A case for one of the rarer families is slow, as its references and searches take longer."""
    for item in items:
        if hasattr(item, "callspec") and RARER_FAMILIES & set(item.callspec.id.split("-")):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(params=list(FAMILIES))
def family(request):
    """Every family in the registry, so that a new one gets every shared test."""
    return request.param


@pytest.fixture(params=[name for name, law in FAMILIES.items() if not law.threshold])
def fixed_support(request):
    return request.param


@pytest.fixture(scope="session")
def batteries():
    return fl.datasets.load("batteries")
