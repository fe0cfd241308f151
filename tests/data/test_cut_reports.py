"""A reported time that the end of a Type-I test cuts short."""

import numpy as np
from numpy.testing import assert_allclose

import fuzzylife as fl


def test_it_keeps_its_shape_exactly():
    whole, t = fl.reported([50, 90, 110], 0.5), np.linspace(30, 130, 400)[:, None]
    cut = fl.censoring.type1(whole, 100, n=5).times[:3]
    heights = whole.membership(np.minimum([50, 90, 110], 100))
    assert_allclose(cut.membership(t), whole.membership(t) * (t <= 100) / heights, atol=1e-12)
