"""`exp` and `log` with no branch and no call, so that loops over them run in SIMD registers."""

import math
from typing import Any

import numba
from numba.extending import intrinsic

from fuzzylife.likelihoods.numerics.jit import inlined

# log 2 in two parts; the first has 21 trailing zero bits, so its product with an exponent is exact.
_LOG2_HIGH = float.fromhex("0x1.62e42feep-1")
_LOG2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, and leaves that in the low bits
_ROUNDER_BITS = 0x4338000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_INVERSE_LOG2 = 1 / math.log(2)


@intrinsic
def _reinterpret(_: Any, x: Any) -> Any:
    """A float's bits as an integer, or the reverse."""
    target = numba.int64 if x == numba.float64 else numba.float64
    return target(x), lambda context, ir, _, args: ir.bitcast(args[0], context.get_value_type(target))


@inlined
def exp(x: float) -> float:
    """e^x to a few ulps. Results below 3e-308 are 0, and those above 8e307 are inf."""
    shifted = x * _INVERSE_LOG2 + _ROUNDER
    twos = shifted - _ROUNDER
    r = x - twos * _LOG2_HIGH - twos * _LOG2_LOW
    # Taylor's series on |r| <= log(2) / 2, grouped so that the products need not wait for each other.
    r2 = r * r
    r4 = r2 * r2
    low = (1 / 2 + r * (1 / 6)) + r2 * (1 / 24 + r * (1 / 120))
    middle = (1 / 720 + r * (1 / 5040)) + r2 * (1 / 40320 + r * (1 / 362880))
    high = (1 / 3628800 + r * (1 / 39916800)) + r2 * (1 / 479001600)
    series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)))
    result = series * _reinterpret((_reinterpret(shifted) + 1023) << 52)
    result = 0.0 if x < -708.0 else result
    return math.inf if x > 709.0 else result


@inlined
def log(x: float) -> float:
    """log x to a few ulps, for a positive, finite, normal x only."""
    bits = _reinterpret(x)
    twos = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = _reinterpret(bits - (twos << 52))  # between sqrt(1/2) and sqrt(2)
    # log m = 2 atanh(s)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    s2 = s * s
    s4 = s2 * s2
    low = (1 / 3 + s2 * (1 / 5)) + s4 * (1 / 7 + s2 * (1 / 9))
    high = (1 / 11 + s2 * (1 / 13)) + s4 * (1 / 15 + s2 * (1 / 17) + s4 * (1 / 19))
    power = _reinterpret(twos + _ROUNDER_BITS) - _ROUNDER
    return power * _LOG2_HIGH + (2.0 * s + 2.0 * s * s2 * (low + s4 * s4 * high) + power * _LOG2_LOW)
