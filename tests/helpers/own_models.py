"""Three models as a user would write them. docs/own-model.md and the notebook show the same."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import fuzzylife as fl


class Frailty(fl.models.Model):
    """Weibull lives, with a gamma frailty that the units of a lot share."""

    def lifetime(self, x):
        lot, longest = x.group("lot"), self.data.times.cut(1)[0].max()
        shape, variance = pm.Gamma("shape", 2, 1), pm.Exponential("variance", 1)
        level, slope = pm.Normal("level", np.log(longest), 2), pm.Normal("slope", 0, 1)
        frailty = pm.Gamma("frailty", 1 / variance, 1 / variance, dims="lot")
        scale = pt.exp(level + slope * x["load"]) * frailty[lot] ** (-1 / shape)
        return pm.Weibull.dist(shape, scale)


class Piecewise(fl.models.Model):
    """A constant hazard between the knots. Its logs are a random walk."""

    def __init__(self, data, knots, **options):
        super().__init__(data, **options)
        self.knots = knots

    def lifetime(self, x):
        starts, stops = np.append(0, self.knots), np.append(self.knots, np.inf)
        step, first = pm.HalfNormal("step", 1), pm.Normal.dist(-np.log(self.knots[-1]), 3)
        log_rate = pm.GaussianRandomWalk("log_rate", sigma=step, init_dist=first, steps=len(self.knots))

        def cumulative(t, rate):
            return (rate * (pt.clip(t[..., None], starts, stops) - starts)).sum(axis=-1)

        def logp(t, rate):
            within = (starts < t[..., None]) & (t[..., None] <= stops)
            return pt.log((rate * within).sum(axis=-1)) - cumulative(t, rate)

        def logcdf(t, rate):
            return pt.log1mexp(-cumulative(t, rate))

        return pm.CustomDist.dist(pt.exp(log_rate), logp=logp, logcdf=logcdf, signature="(k)->()")


class SharedShape(fl.models.Model):
    """Two Weibull causes of one shape."""

    def lifetime(self, x):
        shape, centre = pm.Gamma("shape", 2, 1), np.log(self.data.times.cut(1)[0].max())
        first, second = pm.LogNormal("first", centre, 2), pm.LogNormal("second", centre, 2)
        pm.Deterministic("ratio", first / second)
        return {1: pm.Weibull.dist(shape, first), 2: pm.Weibull.dist(shape, second)}
