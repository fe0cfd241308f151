"""Priors as plain values, with PyMC's names and arguments."""

from fuzzylife.priors.base import Prior
from fuzzylife.priors.laws import (
    Beta,
    Cauchy,
    Exponential,
    Flat,
    Gamma,
    HalfCauchy,
    HalfFlat,
    HalfNormal,
    HalfStudentT,
    InverseGamma,
    LogNormal,
    Normal,
    StudentT,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from fuzzylife.priors.life import BLife
from fuzzylife.priors.text import parse

__all__ = [
    "BLife",
    "Beta",
    "Cauchy",
    "Exponential",
    "Flat",
    "Gamma",
    "HalfCauchy",
    "HalfFlat",
    "HalfNormal",
    "HalfStudentT",
    "InverseGamma",
    "LogNormal",
    "Normal",
    "Prior",
    "StudentT",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "parse",
]
