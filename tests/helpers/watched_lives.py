"""Weibull lives of shape 2.5, watched in each way that data can be, with a model of any family for them."""

import numpy as np
import pandas as pd

import fuzzylife as fl
from fuzzylife.models import CompetingRisks, Lifetime

SHAPE, SIZE = 2.5, 150


def _lives(rng, size=SIZE):
    return 10 * rng.weibull(SHAPE, size)


def _until(lives, stops, **columns):
    return fl.LifeData(np.minimum(lives, stops), censored=lives > stops, **columns)


def complete(rng, family):
    return Lifetime(_lives(rng), family)


def few_failures(rng, family):
    failed = (lives := _lives(rng, 8000))[lives < 1.4]
    return Lifetime(fl.censoring.type1(failed, 1.4, n=len(lives)), family)


def _inspected(lives, period):
    before, stop = period * np.floor(lives / period), period * np.ceil(12 / period)
    running = lives > stop
    times = fl.interval(np.where(running, stop, before), np.where(running, stop, before + period))
    return fl.LifeData(times, censored=running)


def inspections(rng, family):
    return Lifetime(_inspected(_lives(rng), 2.0), family)


def own_inspections(rng, family):
    return Lifetime(_inspected(_lives(rng), rng.uniform(2, 5, SIZE)), family)


def fuzzy(rng, family):
    return Lifetime(fl.simulation.partition(_lives(rng), 2.5, seed=rng), family)


def late_entry(rng, family):
    lives, entry = _lives(rng, 2 * SIZE), rng.uniform(-1, 8, 2 * SIZE).clip(0)
    return Lifetime(
        _until(lives[lives > entry], entry[lives > entry] + 6, entry=entry[lives > entry]), family
    )


def right_truncation(rng, family):
    lives, limit = _lives(rng, 2 * SIZE), rng.uniform(5, 20, 2 * SIZE)
    return Lifetime(fl.LifeData(lives[lives < limit], right_truncation=limit[lives < limit]), family)


def type2(rng, family):
    failures = fl.simulation.partition(np.sort(_lives(rng, 2 * SIZE))[:60], 1.0, seed=rng)
    return fl.models.TypeIICensored(failures, 2 * SIZE, family, likelihood="exact")


def covariates(rng, family):
    load = rng.normal(size=SIZE)
    stops = np.where(load > 0, 6, 20)  # so the censoring depends on the covariate
    data = _until(_lives(rng) * np.exp(-0.4 * load), stops, covariates=pd.DataFrame({"load": load}))
    return Lifetime(data, family, formula="load")


def causes(rng, family):
    first, second = _lives(rng), 1.3 * _lives(rng)
    lives = np.minimum(first, second)
    return CompetingRisks(_until(lives, 10, cause=np.where(lives > 10, None, 1 + (second < first))), family)


def subjects(rng, family):
    """A load that triples the hazard comes on at a random age."""
    change, hazard = rng.uniform(1, 14, SIZE), rng.standard_exponential(SIZE)
    before = (change / 10) ** SHAPE
    lives = 10 * np.where(hazard < before, hazard, before + (hazard - before) / 3) ** (1 / SHAPE)
    loaded = np.flatnonzero(lives > change)
    data = _until(
        np.append(lives, lives[loaded]),
        np.append(change, np.full(len(loaded), 15)),
        entry=np.append(np.zeros(SIZE), change[loaded]),
        subject=np.append(np.arange(SIZE), loaded),
        covariates=pd.DataFrame({"load": np.repeat([0.0, 1.0], [SIZE, len(loaded)])}),
    )
    return Lifetime(data, family, formula="load")


WAYS = [
    complete,
    few_failures,
    inspections,
    own_inspections,
    fuzzy,
    late_entry,
    right_truncation,
    type2,
    covariates,
    causes,
    subjects,
]
