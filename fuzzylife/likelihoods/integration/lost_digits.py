"""The test that rounding in a user's formula has not spoilt a term."""

import math

from fuzzylife.likelihoods.algebra.formula import Formula, exp, log, variable, where
from fuzzylife.likelihoods.algebra.rounding import error_bound
from fuzzylife.likelihoods.integration.law import TIME, Law

_PROMISED = 1e-8
_MAGNIFIED = 1e3  # the most that the integrator lets a difference of tails cancel
_LOG_RESOLVED = -16.0  # a probability that keeps its accuracy though a tail rounds to 0 within it
_TERM = variable("term")
FIELDS = TIME, _TERM


def _allowed(term: Formula) -> Formula:
    return _PROMISED * where(abs(term) > 1, abs(term), 1.0)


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
        is_lost = in_tails + in_density >= math.inf
        term = where(where(is_lost, _TERM < _LOG_RESOLVED, is_large & is_rough), math.nan, term)
    return term
