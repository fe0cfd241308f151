"""The models, one to a file."""

from fuzzylife.models.lifetime import Lifetime

__all__ = ["Lifetime"]
