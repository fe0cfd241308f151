"""Random cumulative hazards, each written once and run both by PyTensor and by mpmath."""

from types import SimpleNamespace

import mpmath as mp
import pytensor.tensor as pt

_ALIKE = "exp expm1 log log1p sqrt sin cos tan sinh cosh tanh erf erfc"
PRECISE = SimpleNamespace(
    **{name: getattr(mp, name) for name in _ALIKE.split()},
    arctan=mp.atan,
    arcsin=mp.asin,
    arcsinh=mp.asinh,
    arccosh=mp.acosh,
    arctanh=mp.atanh,
    log10=mp.log10,
    maximum=max,
    minimum=min,
    abs=abs,
    clip=lambda x, low, high: min(max(x, low), high),
    switch=lambda condition, a, b: a if condition else b,
    sigmoid=lambda x: 1 / (1 + mp.exp(-x)),
    softplus=lambda x: mp.log1p(mp.exp(x)),
    gammainc=lambda a, x: mp.gammainc(a, 0, x, regularized=True),
)
# Each takes a hazard to a hazard, with a positive parameter. Many are written as carelessly as papers do.
# Beside it are the values of x at which it has a kink.
BENDS = {
    "x * p": None,
    "x ** p": None,
    "m.exp(p * x) - 1": None,
    "p * m.log(1 + x)": None,
    "m.log10(1 + p * x)": None,
    "m.sqrt(p + x * x) - m.sqrt(p)": None,
    "x - m.log1p(p * x) / p": None,
    "x + m.sin(p * x) / (2 * p)": None,
    "x + (1 - m.cos(x)) / (1 + p)": None,
    "m.sinh(p * x)": None,
    "m.cosh(p * x) - 1": None,
    "m.arcsinh(p * x)": None,
    "m.arccosh(1 + p * x)": None,
    "x * m.tanh(p * x)": None,
    "x * m.arctan(p * x)": None,
    "x * m.erf(p * x)": None,
    "x * m.sigmoid(x - p)": None,
    "m.softplus(x - p) - m.softplus(-p)": None,
    "-m.log(1 - (1 - m.exp(-x)) ** p)": None,
    "-m.log(1 - (x / (p + x)) ** 2)": None,
    "-m.log(1 - m.exp(-p / x))": None,
    "-m.log(1 - m.tanh(p * x))": None,
    "-m.log(m.erfc(p * x))": None,
    "-m.log(1 - m.gammainc(p, x))": None,
    "-m.log(1 - 0.5 * (1 + m.erf(p * m.log(x))))": None,
    "-m.log(1 - (1 - m.exp(-x)) * (1 + m.exp(-x) / (1 + p)))": None,
    "-m.log(1 - (1 - m.exp(-x) + p * (1 - m.exp(-2 * x))) / (1 + p))": None,
    "m.arctanh(1 - m.exp(-p * x))": None,
    "m.tan(m.arcsin(x / (p + x)))": None,
    "m.maximum(x, x ** 3 / p ** 2)": lambda p: [p],
    "m.minimum(x, m.sqrt(p * x))": lambda p: [p],
    "x + 2 * m.clip(x - p, 0, 1)": lambda p: [p, p + 1],
    "2 * x + m.abs(x - p) - p": lambda p: [p],
    "m.switch(m.log(x) < m.log(p), x, 3 * x - 2 * p)": lambda p: [p],
}


class RandomLaw:
    """H(t) = bend(bend(t / scale, a), b)"""

    def __init__(self, inner, outer):
        self.inner, self.outer = inner, outer

    def __repr__(self):
        return f"{self.outer}, of x = {self.inner}"

    def hazard(self, t, scale, a, b, m=PRECISE):
        return _bent(self.outer, _bent(self.inner, t / scale, a, m), b, m)

    def in_pytensor(self, t, scale, a, b):
        return self.hazard(t, scale, a, b, pt)

    def kinks(self, low, high, scale, a, b):
        """Those between two times."""
        found = [scale * x for x in (BENDS[self.inner] or (lambda p: []))(a)]
        for x in (BENDS[self.outer] or (lambda p: []))(b):
            before, after = low, high
            if _bent(self.inner, low / scale, a) < x < _bent(self.inner, high / scale, a):
                for _ in range(120):
                    middle = (before + after) / 2
                    is_early = _bent(self.inner, middle / scale, a) < x
                    before, after = (middle, after) if is_early else (before, middle)
                found.append(after)
        return [t for t in found if low < t < high]


def _bent(text, x, p, m=PRECISE):
    return eval(text, {"x": x, "p": p, "m": m})
