"""The models, one to a file."""

from fuzzylife.models.competing_risks import CompetingRisks
from fuzzylife.models.lifetime import Lifetime
from fuzzylife.models.type2 import TypeIICensored

__all__ = ["CompetingRisks", "Lifetime", "TypeIICensored"]
