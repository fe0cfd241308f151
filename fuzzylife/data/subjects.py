"""A sample's units, where several rows may be episodes of one."""

from fuzzylife.data.lifedata import LifeData
from fuzzylife.typedefs import Flags, Indices


def subject_codes(data: LifeData) -> Indices | None:
    """Each row's subject, from 0 to n - 1 in order of first appearance; None if the data have no subjects.

    All the episodes of a subject have one `count`. Above 1, it is that many independent units, each with
    the subject's whole history. So one unit's log-likelihood is the sum of one unit's term in each of its
    rows, and the sample has `count` such terms for that subject.
    """
    return None if data.subject is None else data._episodes.codes


def unit_count(data: LifeData) -> int:
    return int(data.count[data._episodes.is_last].sum())


def still_running(data: LifeData) -> Flags:
    """The rows at whose time a unit was last seen running. An episode that another follows is none."""
    return data.censored & data._episodes.is_last
