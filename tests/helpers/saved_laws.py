"""Laws of a user's own, for which tests/saved has fits that release 15b6890 wrote."""

import pytensor.tensor as pt

import fuzzylife as fl

HAZARDS = {
    "lomax": lambda t, scale, shape: shape * pt.log1p(t / scale),
    "wear": lambda t, scale, wear: t / scale + (pt.maximum(t - 100, 0) / wear) ** 2,
    "log_rate": lambda t, rate, shape: (pt.exp(rate) * t) ** shape,
}


def saved_law(name):
    return fl.family(name, cumulative_hazard=HAZARDS[name], real=["rate"] if name == "log_rate" else [])
