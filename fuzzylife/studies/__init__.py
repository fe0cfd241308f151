"""Monte Carlo studies: your own, and those of the source papers."""

from fuzzylife.studies.calibration import calibrate
from fuzzylife.studies.papers import reproduce
from fuzzylife.studies.runner import run

__all__ = ["calibrate", "reproduce", "run"]
