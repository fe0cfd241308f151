"""The models, one to a file."""

from fuzzylife.models.accelerated import AcceleratedLife
from fuzzylife.models.competing_risks import CompetingRisks
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.mean_life import MeanLife
from fuzzylife.models.mixture import Mixture
from fuzzylife.models.model import Model
from fuzzylife.models.proportional_hazards import ProportionalHazards
from fuzzylife.models.step_stress import StepStress
from fuzzylife.models.type2 import TypeIICensored

__all__ = [
    "AcceleratedLife",
    "CompetingRisks",
    "Lifetime",
    "MeanLife",
    "Mixture",
    "Model",
    "ProportionalHazards",
    "StepStress",
    "TypeIICensored",
]
