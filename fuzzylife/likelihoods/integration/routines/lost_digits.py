"""The test that rounding in a user's formula has not spoilt a term."""

import math

from fuzzylife.likelihoods.compiler.analysis.rounding import UNDERFLOWED, error_bound
from fuzzylife.likelihoods.compiler.formula import Formula, exp, log, variable, where
from fuzzylife.likelihoods.integration.law import TIME, Law

_PROMISED = 1e-8
_MAGNIFIED = 1e3  # the most that the integrator lets a difference of tails cancel
# The logs of probabilities that keep their accuracy though a tail rounds, or underflows, to 0 within them.
_LOG_RESOLVED, _LOG_ABOVE_UNDERFLOW = -16.0, -640.0
_TERM = variable("term")
FIELDS = TIME, _TERM


def _allowed(term: Formula) -> Formula:
    return _PROMISED * where((abs(term) > 1) & (abs(term) < math.inf), abs(term), 1.0)


def if_accurate(term: Formula) -> Formula:
    """The term, or NaN."""
    return where(error_bound(term) < _allowed(term), term, math.nan)


def checked_at(law: Law) -> Formula:
    """A row's term, or NaN if the law is too rough at `TIME`, which is one of the row's corners.

    The error in the distribution function there must be small beside the row's probability. For a narrow row
    it never is, but then it is enough that the law has nearly all its digits.
    """
    term = _TERM
    for part in map(law.on_clock, law.causes or [law.whole]):
        cumulative = part.log_cumulative_hazard
        in_tails, in_density = error_bound(cumulative), error_bound(part.log_density)
        is_large = log(in_tails / _allowed(_TERM)) + cumulative - exp(cumulative) > _TERM
        is_rough = _MAGNIFIED * in_tails * (1 + exp(cumulative)) + in_density > _allowed(_TERM)
        least = where(in_tails + in_density < math.inf, _LOG_ABOVE_UNDERFLOW, _LOG_RESOLVED)
        is_spoilt = where(in_tails + in_density >= UNDERFLOWED, least > _TERM, is_large & is_rough)
        term = where(is_spoilt, math.nan, term)
    return term
