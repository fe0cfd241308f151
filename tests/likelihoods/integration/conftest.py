import numba
import pytest

from fuzzylife.likelihoods.compiler import jit
from fuzzylife.likelihoods.integration import kernel
from fuzzylife.likelihoods.integration.adaptive import splitting


@pytest.fixture
def no_adapting():
    """Every row that the fast paths refuse gets -inf."""
    kernel.link()
    slot, nothing = (
        jit._slot("adaptive_rule"),
        numba.cfunc(splitting._SIGNATURE)(lambda a, b, c, d, e, f: None),
    )
    usual, slot.value = slot.value, nothing.address
    yield
    slot.value = usual
