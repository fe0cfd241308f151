"""Tail probabilities in logs. SciPy's cannot be called from cached code, and lack the shape derivative."""

import math

from fuzzylife.likelihoods.compiler.jit import compiled, inlined

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_EULER = 0.5772156649015329
_LOG_HALF = math.log(0.5)
_CONVERGED = 1e-16
_MOST_TERMS = 20_000  # about five times what the slowest case needs; it only stops a NaN


@compiled
def log1mexp(x: float) -> float:
    """log(1 - e^x) for x <= 0."""
    return math.log(-math.expm1(x)) if x > _LOG_HALF else math.log1p(-math.exp(x))


@compiled
def normal_tail(z: float) -> tuple[float, float]:
    """log P(Z > z), and the hazard there, for z >= 0."""
    if z < 20.0:
        log_tail = math.log(0.5 * math.erfc(z * math.sqrt(0.5)))
        return log_tail, math.exp(-0.5 * z * z - LOG_ROOT_2PI - log_tail)
    hazard = z  # Laplace's continued fraction, from its far end
    for k in range(10, 0, -1):
        hazard = z + k / hazard
    return -0.5 * z * z - LOG_ROOT_2PI - math.log(hazard), hazard


@compiled
def normal_excess(z: float) -> tuple[float, float]:
    """E(Z - z | Z > z), which is the hazard less z, and its derivative; without their cancellation."""
    if not z >= 4.0:
        hazard = math.exp(-0.5 * z * z - LOG_ROOT_2PI) / (0.5 * math.erfc(z * math.sqrt(0.5)))
        return hazard - z, hazard * (hazard - z) - 1.0
    rest = 0.0  # Laplace's continued fraction again
    for k in range(10 + int(500.0 / (z * z)), 1, -1):
        rest = k / (z + rest)
    excess = 1.0 / (z + rest)
    return excess, excess * (excess - rest)


@compiled
def stirling(a: float) -> tuple[float, float]:
    """a log a - a - log Γ(a), and its derivative log a - ψ(a), without their cancellation at large a."""
    b, recurrence = a, 0.0
    while b < 15.0:
        recurrence += 1.0 / b
        b += 1.0
    r = 1.0 / (b * b)
    slope = 0.5 / b + r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r * (1 / 132)))))
    if a < 15.0:
        return a * math.log(a) - a - math.lgamma(a), slope + recurrence + math.log(a) - math.log(b)
    correction = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188))))) / a
    return 0.5 * math.log(a) - LOG_ROOT_2PI - correction, slope


@inlined
def _exp_excess(d: float, y: float) -> float:
    """y - 1 - d, where y = e^d; by its series near d = 0."""
    tail = 1 / 120 + d * (1 / 720 + d * (1 / 5040 + d * (1 / 40320 + d * (1 / 362880))))
    series = d * d * (1 / 2 + d * (1 / 6 + d * (1 / 24 + d * tail)))
    return series if abs(d) < 0.1 else y - 1.0 - d


@compiled
def gamma_log_cumulative_hazard(a: float, d: float) -> tuple[float, float, float]:
    """log H of the gamma law with the shape a, at exp(d) times its mean; and its derivatives in a and d."""
    if not (0.0 < a < math.inf and d > -math.inf):
        return math.nan, math.nan, math.nan
    constant, slope = stirling(a)
    upper, log_tail, in_a, log_ratio = _gamma_tail(a, d, math.exp(d), constant, slope)
    if upper:
        value, chain, in_d = math.log(-log_tail), 1.0 / log_tail, -math.exp(log_ratio)
    else:
        hazard = -log1mexp(log_tail)
        value = log_tail if log_tail < -36.0 else math.log(hazard)
        chain, in_d = math.exp(log_tail + hazard - value), math.exp(log_ratio)
    return value, chain * (in_a + in_d / a), chain * in_d


@compiled
def _gamma_tail(
    a: float, d: float, y: float, constant: float, slope: float
) -> tuple[bool, float, float, float]:
    """The nearer tail of the standard gamma law at x = a y, where d = log y.

    `constant, slope` is `stirling(a)`. Returns whether it is the upper tail, its log, the derivative of
    that in a, and log(x f(x) / tail).
    """
    x = a * y
    excess = _exp_excess(d, y)
    log_front = constant - a * excess  # x^a e^-x / Γ(a)
    if a > 1e5 and abs(d) < 0.1:
        upper, log_tail, in_a, log_ratio = _uniform_expansion(a, d, excess, constant)
        return upper, log_tail, in_a, log_ratio
    if a < 0.01 and x < 1.5:
        log_lower, in_a = _small_shape_series(a, x, d, slope)
        return False, log_lower, in_a, log_front - log_lower
    upper = x >= a + 1.0
    if x == math.inf:
        return True, -math.inf, 0.0, math.inf
    factor, in_a = _continued_fraction(a, x) if upper else _series(a, x)
    return upper, log_front + math.log(factor), d + slope + in_a, -math.log(factor)


@compiled
def _series(a: float, x: float) -> tuple[float, float]:
    """Σ x^n / (a (a + 1) ... (a + n)), and the derivative of its log (DLMF 8.7.1)."""
    term, harmonic = 1.0, 0.0
    total, moment = 1.0, 0.0
    for n in range(1, _MOST_TERMS):
        step = 1.0 / (a + n)
        term *= x * step
        harmonic += step
        total += term
        moment += term * harmonic
        if term < _CONVERGED * total:
            break
    return total / a, -1.0 / a - moment / total


@compiled
def _continued_fraction(a: float, x: float) -> tuple[float, float]:
    """Legendre's fraction for Γ(a, x) e^x x^-a by Lentz's method, and the derivative of its log."""
    b = x + 1.0 - a
    # `c` and `e` are the ratios of successive numerators and denominators; `*_log` is d log / da.
    c, c_log = math.inf, 0.0
    e, e_log = 1.0 / b, 1.0 / b
    value, value_log = e, e_log
    for n in range(1, _MOST_TERMS):
        numerator = n * (a - n)
        b += 2.0
        next_e = 1.0 / (b + numerator * e)
        e_log = (1.0 - e * (n + numerator * e_log)) * next_e
        next_c = b + numerator / c
        c_log = ((n - numerator * c_log) / c - 1.0) / next_c
        c, e = next_c, next_e
        value *= c * e
        value_log += c_log + e_log
        if abs(c * e - 1.0) < 4 * _CONVERGED and abs(c_log + e_log) < 1e-14 * abs(value_log):
            break
    return value, value_log


@compiled
def _small_shape_series(a: float, x: float, d: float, slope: float) -> tuple[float, float]:
    """log P(a, x) and its derivative in a, from terms of size a, so that 1 - P keeps its digits."""
    term, total, total_in_a = 1.0, 0.0, 0.0
    for n in range(1, 25):
        term *= -x / n
        total += term / (a + n)
        total_in_a += term * n / (a + n) ** 2
    if a < 1e-4:  # 1 + a would round
        log_gamma = a * (-_EULER + a * (math.pi**2 / 12 - a * 0.4006856343865314))
        digamma = -_EULER + a * (math.pi**2 / 6 - a * 1.2020569031595942)
    else:
        log_gamma, digamma = math.lgamma(1.0 + a), math.log(a) - slope + 1.0 / a
    log_x = d + math.log(a)
    return a * log_x - log_gamma + math.log1p(a * total), log_x - digamma + total_in_a / (1.0 + a * total)


@compiled
def _uniform_expansion(
    a: float, d: float, excess: float, constant: float
) -> tuple[bool, float, float, float]:
    """Temme's expansion (DLMF 8.12), for where the series and the fraction would need √a terms."""
    sign = 1.0 if d >= 0.0 else -1.0
    eta = sign * math.sqrt(2.0 * excess)
    root = math.sqrt(a)
    z = abs(eta) * root
    _, hazard = normal_tail(z)
    c = -1 / 3 + eta * (1 / 12 + eta * (-2 / 135 + eta * (1 / 864 + eta / 2835))) - (1 / 540 + eta / 288) / a
    mills = 1.0 / hazard + sign * c / root  # the tail over the normal density at z
    log_ratio = constant + LOG_ROOT_2PI - math.log(mills)
    # At a fixed x / a, the tail changes with a through z and through c / √a.
    at_fixed_ratio = -(z + sign * c * (z * z + 1.0) / root) / (2.0 * a * mills)
    in_a = at_fixed_ratio + sign * math.exp(log_ratio) / a
    return d >= 0.0, -a * excess - LOG_ROOT_2PI + math.log(mills), in_a, log_ratio
