import numba
import pytest

from fuzzylife.likelihoods.integration import adaptive, kernel
from fuzzylife.likelihoods.numerics import jit


@pytest.fixture
def no_adapting():
    """Every row that the fast paths refuse gets -inf."""
    kernel.link()
    slot, nothing = (
        jit._slot("adaptive_rule"),
        numba.cfunc(adaptive._SIGNATURE)(lambda a, b, c, d, e, f: None),
    )
    usual, slot.value = slot.value, nothing.address
    yield
    slot.value = usual
