"""What a model makes of the way in which a test stopped."""

import numpy as np

from fuzzylife.data.lifedata import LifeData, changed, is_survivor, is_truncated, typical_times
from fuzzylife.data.schemes import TYPE2, Scheme


def as_type2(data: LifeData, anywhere: bool) -> LifeData:
    """Data that have survivors of their own making, as a Type II test if they can be one.

    All must have left at the latest peak; or `anywhere` that the last failure may be.
    """
    survived, (first, last) = is_survivor(data), data.times.cut(0)
    if data._scheme or survived.all() or not survived.any() or is_truncated(data):
        return data
    stops = np.unique([first[survived], np.where(last == np.inf, first, last)[survived]])
    peak = typical_times(data)[~survived].max()
    earliest, latest = (first[~survived].max(), last[~survived].max()) if anywhere else (peak, peak)
    if len(stops) > 1 or not earliest <= stops[0] <= latest:
        return data
    return changed(data, scheme=Scheme(TYPE2, np.zeros(len(data), np.intp)))
