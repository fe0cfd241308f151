"""`exp`, `log` and `floor` as arithmetic with no branch and no call, so that they run in SIMD registers."""

import math
from collections.abc import Callable

import numpy as np

from fuzzylife.likelihoods.compiler.formula import Formula, apply, as_formula, equal, polynomial, where

# log 2 in two parts; the first has 21 trailing zero bits, so its product with an exponent is exact.
_LOG2_HIGH = float.fromhex("0x1.62e42feep-1")
_LOG2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, and leaves that in the low bits
_SMALLEST_NORMAL = 2.0**-1022


def _bits(integer: int) -> Formula:
    """The float that has this integer's bits."""
    return as_formula(np.int64(integer).view(np.float64))


def _reduced(x: Formula) -> tuple[Formula, Formula]:
    """A power of 2, and e^x over that power, less 1."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    twos = shifted - _ROUNDER
    r = x - twos * _LOG2_HIGH - twos * _LOG2_LOW
    power = apply("shift_left", apply("add_bits", shifted, _bits(1023)), _bits(52))
    return power, r + r * r * polynomial(r, [1 / math.factorial(k) for k in range(2, 14)])


def _exp(x: Formula) -> Formula:
    """Results below 3e-308 are 0, and those above 8e307 are inf."""
    power, excess = _reduced(x)
    return where(x > 709, math.inf, where(x < -708, 0.0, power * excess + power))


def _expm1(x: Formula) -> Formula:
    power, excess = _reduced(x)
    return where(x > 709, math.inf, where(x < -708, -1.0, power * excess + (power - 1)))


def _log(x: Formula) -> Formula:
    tiny = x < _SMALLEST_NORMAL
    normal = where(tiny, x * 2.0**54, x)
    # The exponent, counted from that of sqrt(1/2), and biased so as to be positive.
    biased = apply("shift_right", apply("add_bits", normal, _bits(0x00095F619980C433)), _bits(52))
    mantissa = apply("subtract_bits", apply("add_bits", normal, 1.0), apply("shift_left", biased, _bits(52)))
    twos = apply("add_bits", biased, _ROUNDER) - where(tiny, _ROUNDER + 1023 + 54, _ROUNDER + 1023)
    s = (mantissa - 1) / (mantissa + 1)  # log m = 2 atanh(s)
    series = 2 * s + s * (s * s) * polynomial(s * s, [2 / k for k in range(3, 21, 2)])
    value = twos * _LOG2_HIGH + (series + twos * _LOG2_LOW)
    return where(x > 0, where(x < math.inf, value, x), where(equal(x, 0), -math.inf, math.nan))


def _log1p(x: Formula) -> Formula:
    whole = 1 + x
    return _log(whole) + where((x > -0.9) & (x < 1e15), (x - (whole - 1)) / whole, 0.0)


def _floor(x: Formula) -> Formula:
    nearest = where(abs(x) < 2.0**51, x + _ROUNDER - _ROUNDER, x)
    return nearest - (nearest > x)


EXPANSIONS: dict[str, Callable[[Formula], Formula]] = {
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    "floor": _floor,
}
