import pytest

import fuzzylife as fl
from fuzzylife.likelihoods.families import FAMILIES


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
