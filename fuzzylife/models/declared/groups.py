"""The groups of a declared model: its variables along the dimensions that `x.group` gave."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from fuzzylife.models.declared.prior import DeclaredPrior
from fuzzylife.models.declared.variables import Block
from fuzzylife.typedefs import Floats, Indices


class DeclaredGroups:
    """A likelihood's Groups."""

    def __init__(
        self,
        prior: DeclaredPrior,
        levels: Mapping[str, Indices],
        require_own_level: Callable[[Collection[str]], None],
    ) -> None:
        self._prior, self.levels, self._require_own_level = prior, levels, require_own_level

    def places(self, group: str) -> Indices:
        blocks = self._prior.along([group])
        own = (_by_level(x, group, x.of(np.arange(x.places.stop)[None]))[0] for x in blocks)
        return np.hstack([*own] or [np.empty((self.levels[group].max() + 1, 0), np.intp)])

    def log_densities(self, params: Floats, group: str, levels: slice = slice(None)) -> Floats:
        none = np.zeros((len(params), len(self.places(group))))
        each = (
            _by_level(x, group, self._prior.log_densities_of(x.name)(params))
            for x in self._prior.along([group])
        )
        return sum((logs.sum(axis=2) for logs in each), none)[:, levels]

    def redrawn(self, params: Floats, groups: Collection[str], seeds: Sequence[int]) -> Floats:
        draw = self._prior.drawing(tuple(each.name for each in self._prior.along(groups)))
        return np.array([draw(one, seed) for one, seed in zip(params, seeds, strict=True)])

    def require_independent(self, groups: Collection[str]) -> None:
        own = self._prior.along(groups)
        for each in own:
            group, *others = (dim for dim in each.dims if dim in self.levels)
            is_joint = each.dims.index(group) >= len(each.dims) - each.tensor.owner.op.ndim_supp
            heirs = [x for x in self._prior.free if x not in own and each in self._prior.parents[x.name]]
            if others or is_joint or heirs:
                raise ValueError(
                    f"one level of {group} cannot be taken apart from the others, as {each.name} ties it "
                    "to them, or to another group or variable"
                )
        self._require_own_level(groups)


def _by_level(block: Block, group: str, values: Floats) -> Floats:
    """(sets, levels, the rest), from values with sets first and then the block's axes."""
    values = np.moveaxis(values, 1 + block.dims.index(group), 1)
    return values.reshape(*values.shape[:2], -1)
