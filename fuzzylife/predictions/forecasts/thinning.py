"""Sums over thousands of unlike units, from a few of them with weights.

A unit's chance of failing is a smooth function of the parameters. So a weighted few units that have the right
sums under some sets of parameters have nearly the right ones under all similar sets. By Carathéodory's
theorem, no more units are needed than there are sums to match, and their weights can be positive.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy  # which loads a subpackage only once it is used

from fuzzylife.typedefs import Floats, Indices

_FIRST_SETS, _MOST_SETS = 10, 120  # whose sums are matched
_HELD_OUT = 4  # sets on which two rules agree, and which are summed in full as a test
_MOST_DOUBTFUL = 0.01  # the share of the sets on which they may differ
# Where matching so many sets is not enough, and summing so many terms is dear, a sum may be off by this share
# of its scatter between the sets. The mean of thousands of draws has as large an error of its own.
_ROUGH_SETS, _ROUGH_TERMS, _ROUGH = 40, 10_000_000, 0.02
_RANK = 1e-9  # a singular value that counts as 0, beside the largest
_PARTS = 3  # for each sum to be matched


class Rule(NamedTuple):
    """A few of the rows, each with a factor for its count."""

    rows: Indices
    factors: Floats


def rule_for(terms: Floats, rng: np.random.Generator) -> Rule | None:
    """One with the same sums of these terms, (rows, sums); None if a sum is 0, or the rows are too few.

    The rows are dealt into parts, of which some stand for all. Those are dealt again, until each is a row.
    """
    if not (np.isfinite(totals := terms.sum(axis=0)) & (totals > 0)).all():
        return None
    rows = rng.permutation(np.flatnonzero(terms.any(axis=1)))
    if len(rows) < 2 * _PARTS * len(totals):  # with no dealing, two rules would be the same and test nothing
        return None
    factors = np.ones(len(rows))
    while True:
        starts = np.linspace(0, len(rows), min(_PARTS * len(totals), len(rows)) + 1).astype(int)
        dealing = scipy.sparse.csr_array((factors, rows, starts), (len(starts) - 1, len(terms)))
        _, sizes, basis = np.linalg.svd((dealing @ terms / totals).T, full_matrices=False)
        basis = basis[sizes > _RANK * sizes[0]]
        found = scipy.optimize.nnls(basis, basis.sum(axis=1), maxiter=100 * len(starts))[0]
        factors, is_last = factors * found.repeat(np.diff(starts)), len(found) == len(rows)
        rows, factors = rows[factors > 0], factors[factors > 0]
        if is_last:
            return Rule(rows, factors)


def thinned_sums(
    terms_at: Callable[[Floats], Floats],
    sums_by: Callable[[Rule, Floats], Floats],
    params: Floats,
    tolerances: Floats,
    tested: Callable[[Floats], Floats] = np.asarray,
) -> Floats | None:
    """The logs of some sums under each set of parameters, (sets, sums); None if no few rows will do.

    From some sets, `terms_at` gives every row's terms, (rows, sets, sums), and `sums_by` a rule's logs. The
    `tolerances` are for what `tested` makes of such logs.

    Two rules match the same sets. Those on which they differ most are summed in full and matched too, until
    the rules agree on all the others, and with the full sums of some that they have not seen.
    """
    rng, found = np.random.default_rng(0), np.empty((len(params), len(tolerances)))
    is_summed, matched = np.zeros(len(params), bool), []
    allowed = tolerances
    chosen, held_out = _outermost(params), np.empty(0, np.intp)
    while True:
        terms, by_rules = terms_at(params[chosen]), found[held_out]
        found[chosen], is_summed[chosen] = np.log(terms.sum(axis=0)), True
        errors = np.abs(tested(found[held_out]) - tested(by_rules))
        if is_summed.all() or (len(held_out) and (errors <= allowed).all()):
            return found
        if (size := int(is_summed.sum())) > _MOST_SETS:
            return None
        matched.append(terms.reshape(len(terms), -1))
        every, rest = np.hstack(matched), np.flatnonzero(~is_summed)
        if not ((one := rule_for(every, rng)) and (other := rule_for(every, rng))):
            return None
        first, second = (sums_by(rule, params[rest]) for rule in (one, other))
        found[rest] = np.logaddexp(first, second) - np.log(2)
        if size >= _ROUGH_SETS and len(terms) * len(rest) > _ROUGH_TERMS:
            scatter = np.ptp(np.quantile(tested(found), [0.16, 0.84], axis=0), axis=0) / 2
            allowed = np.fmax(tolerances, _ROUGH * scatter)
        gaps = np.nan_to_num((np.abs(tested(first) - tested(second)) / allowed).max(axis=1), nan=np.inf)
        doubtful = int((gaps > 1).sum())
        chosen = rest[np.argsort(-gaps)[: min(doubtful + _HELD_OUT, size)]]
        # Rules that differ on many sets will agree on a few others by chance.
        held_out = chosen[doubtful:] if doubtful <= _MOST_DOUBTFUL * len(rest) else chosen[:0]


def _outermost(params: Floats) -> Indices:
    """Sets that lie far apart, by each parameter's rank."""
    varying = np.flatnonzero(np.ptp(params, axis=0) > 0)
    ranks = params[:, varying[:: 1 + len(varying) // _MOST_SETS]].argsort(axis=0).argsort(axis=0)
    chosen, distances = [], np.linalg.norm(ranks - len(params) / 2, axis=1)
    for _ in range(_FIRST_SETS):
        chosen.append(distances.argmax())
        distances = np.minimum(distances, np.linalg.norm(ranks - ranks[chosen[-1]], axis=1))
    return np.unique(chosen)
