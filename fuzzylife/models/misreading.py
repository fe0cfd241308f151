"""Whether it matters that "about t" was read with a `spread`, and not with an `error`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fuzzylife.models.model import Model


def doubts_of_spread(model: "Model") -> list[str]:
    return []
