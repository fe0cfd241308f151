"""Monte Carlo studies: your own, and those of the source papers."""

from fuzzylife.studies.papers import reproduce
from fuzzylife.studies.runner import run

__all__ = ["reproduce", "run"]
