"""The extremes of a statistic over nested boxes."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzylife.inference.extension.ascent import ascend, heights
from fuzzylife.inference.extension.statistic import Boxes, Statistic
from fuzzylife.predictions.quantities import Quantity
from fuzzylife.running.progress import waiting
from fuzzylife.typedefs import Floats

_SIGNS = np.array([-1.0, 1.0])
_TOLERANCE = 1e-10  # of the statistic's range
_SMALL, _LARGE = 7, 200  # observations that can move: up to the first, every corner of the box is tried
_KICKED, _KICKS = 48, 12  # up to so many observations, a rugged statistic gets so many more starts
_UNSETTLED = 1e-7  # a gain, beside a value or 1, that an open side of the box must no longer give


class Extremes(NamedTuple):
    ends: Floats  # (outputs, levels, 2)
    samples: Floats  # (outputs, levels, 2, n)
    proven: NDArray[np.bool_]

    def unlinked(self, quantity: Quantity) -> "Extremes":
        """Those of a quantity, from those of its linked values."""
        with np.errstate(all="ignore"):
            ends, outputs = quantity.unlink(self.ends.T).T, len(self.ends)
        if np.all(quantity.unlink(np.zeros(outputs)) > quantity.unlink(np.ones(outputs))):
            return Extremes(ends[:, :, ::-1], self.samples[:, :, ::-1], self.proven)
        return self._replace(ends=ends)


def extremes(statistic: Statistic, lower: Floats, upper: Floats, directions: Floats) -> Extremes:
    """The boxes are (levels, n), widest first.

    `directions` is (outputs, n). A row of ±1 says that the output only rises, or only falls, as the
    observations move that way; then two corners are proven extremes. A row of NaN asks for a search.
    """
    with waiting("Finding the ends of each cut"), np.errstate(all="ignore"):
        cuts = np.array([lower, upper])
        box = statistic.ground.inside(cuts, 1)
        monotone, levels = ~np.isnan(directions[:, 0]), len(lower)
        samples = np.empty((len(directions), levels, 2, lower.shape[1]))
        found = np.empty(samples.shape[:3])
        for k in np.flatnonzero(monotone).tolist():
            samples[k], found[k] = _at_corners(statistic, box, k, directions[k])
        endless = np.isinf(cuts).any(axis=(0, 2)) & statistic.ground.of_law
        if not monotone.all():
            cells = np.ix_(~monotone, ~endless)
            if not endless.all():
                samples[cells], found[cells] = _search(statistic, box[:, ~endless], np.flatnonzero(~monotone))
            cells = np.ix_(~monotone, endless)
            samples[cells], found[cells] = np.nan, np.inf
        if (box != cuts).any():
            _follow_open_sides(statistic, cuts, samples, found)
        opened = (box != cuts).any(axis=(0, 2)) & ~endless & statistic.ground.of_law
        if opened.any() and not monotone.all():
            cells = np.ix_(~monotone, opened)
            deep_samples, deep = _search_deepest(statistic, cuts[:, opened], np.flatnonzero(~monotone))
            samples[cells] = np.where((deep > found[cells])[..., None], deep_samples, samples[cells])
            found[cells] = np.fmax(deep, found[cells])
        if len(directions) > 1 and not monotone.all():
            for level in np.flatnonzero(~endless).tolist():
                _share_witnesses(statistic, samples[:, level], found[:, level])
    for level in range(levels - 2, -1, -1):  # a sample of a narrower box lies in the wider too
        inner = found[:, level + 1] > found[:, level]
        samples[:, level][inner], found[:, level][inner] = (
            samples[:, level + 1][inner],
            found[:, level + 1][inner],
        )
    proven = monotone[:, None, None] | (lower == upper).all(axis=1)[:, None]
    return Extremes(found * _SIGNS, samples, np.broadcast_to(proven, found.shape).copy())


def _at_corners(statistic: Statistic, box: Floats, output: int, direction: Floats) -> tuple[Floats, Floats]:
    corners = np.where(direction > 0, box, box[::-1]).transpose(1, 0, 2)
    values = statistic.values(corners.reshape(-1, corners.shape[2]))[:, output].reshape(-1, 2)
    swap = values[:, :1] > values[:, 1:]
    return np.where(swap[..., None], corners[:, ::-1], corners), np.where(
        swap, values[:, ::-1], values
    ) * _SIGNS


def likely_extremes(statistic: Statistic, lower: Floats, upper: Floats) -> Floats:
    """Samples of the kinds that are extreme: all drawn towards one value, or split at a threshold."""
    free = np.flatnonzero(upper > lower)
    if not len(free):
        return lower[None]
    middle, shares = lower + (upper - lower) / 2, np.linspace(0, 1, 7 if len(free) > _LARGE else 13)[1:-1]
    centres = [
        *np.quantile([lower, upper], shares),
        *statistic.ground.breaks,
        *np.nextafter(statistic.ground.breaks, -np.inf),
    ]
    if lower.max() <= upper.min():  # all can coincide, where many statistics are not defined: come near it
        centres += [(lower.max() + upper.min()) / 2 + 1e-7 * (middle - middle.mean())]
    high = [middle > threshold for threshold in np.quantile(middle[free], shares)]
    high += [~each for each in high[1::4]]
    if len(free) <= _LARGE:
        rng = np.random.default_rng(0)  # so that a result can be repeated
        corners = (
            list(product((False, True), repeat=len(free)))
            if len(free) <= _SMALL
            else rng.random((12, len(free))) < 0.5
        )
        high += [np.isin(np.arange(len(lower)), free[np.array(corner)]) for corner in corners]
    samples = [
        lower,
        upper,
        middle,
        *(np.clip(centre, lower, upper) for centre in centres),
        *np.where(high, upper, lower),
    ]
    samples += list(statistic.ground.starts(lower, upper)) if statistic.ground.starts else []
    return np.array(list({sample.tobytes(): sample for sample in samples}.values()))


def _search(statistic: Statistic, box: Floats, outputs: Any) -> tuple[Floats, Floats]:
    """(outputs, levels, 2): the best sample found, and its signed value."""
    levels, n = box.shape[1:]
    moving = np.count_nonzero(box[1, 0] > box[0, 0])
    tries = 1 if moving > _LARGE else 3 if moving > _SMALL else 6
    starts, sizes = np.empty((tries, len(outputs), levels, 2, n)), []
    for k in range(levels):
        pool = likely_extremes(statistic, *box[:, k])
        values = statistic.values(pool)
        ranks = np.argsort(-values[:, outputs, None] * _SIGNS, axis=0, kind="stable")
        starts[:, :, k] = pool[ranks[np.minimum(np.arange(tries), len(pool) - 1)]]
        finite = np.where(np.isfinite(values), values, np.nan)
        sizes.append(np.fmax.reduce(finite) - np.fmin.reduce(finite) + 1e-4 * np.fmax.reduce(np.abs(finite)))
    # The median, so that a level whose statistic runs off does not blunt the others.
    tolerance = _TOLERANCE * np.median(np.nan_to_num(sizes), axis=0)

    output, level, side = np.indices(starts.shape[1:4]).reshape(3, -1)
    boxes, each = Boxes(box[0, level], box[1, level], outputs[output], _SIGNS[side]), np.arange(len(side))
    reached, found = ascend(
        statistic, starts.reshape(-1, n), boxes.take(np.tile(each, tries)), tolerance, False
    )
    best = found.reshape(tries, -1).argmax(axis=0) * len(each) + each
    # Starts that ended at different heights show that there are several peaks.
    rugged = (np.ptp(found.reshape(tries, -1), axis=0) > 1e5 * tolerance[boxes.output]).reshape(-1, levels, 2)
    rugged = rugged.any(axis=1)[output, side] & (boxes.upper > boxes.lower).any(axis=1)
    samples, found = reached[best], found[best]
    if moving <= _KICKED and rugged.any():
        samples[rugged], found[rugged] = _kick(
            statistic, samples[rugged], found[rugged], boxes.take(rugged), tolerance
        )

    # What a neighbouring level found may do better here, with each observation as far along its cut.
    width = boxes.upper - boxes.lower
    along, again = (
        np.nan_to_num((samples - boxes.lower) / width, nan=0.5),
        np.full(len(each), moving <= _LARGE),
    )
    for shift in (-1, 1):
        theirs = along[each + 2 * (np.clip(level + shift, 0, levels - 1) - level)]
        trials = np.where(theirs == 1, boxes.upper, np.minimum(boxes.lower + theirs * width, boxes.upper))
        values = heights(statistic, trials, boxes)
        better = values > found + tolerance[boxes.output]
        samples[better], found[better], again[better] = trials[better], values[better], True
    if again.any():
        samples[again], found[again] = ascend(statistic, samples[again], boxes.take(again), tolerance, True)
    return samples.reshape(starts.shape[1:]), found.reshape(starts.shape[1:4])


def _kick(
    statistic: Statistic, samples: Floats, found: Floats, boxes: Boxes, tolerance: Floats
) -> tuple[Floats, Floats]:
    """Search again from the best samples with some observations thrown elsewhere, for as long as it helps."""
    rng, active, n = np.random.default_rng(0), np.flatnonzero(np.isfinite(found)), samples.shape[1]
    for _ in range(4):
        if not len(active):
            break
        each = np.tile(active, _KICKS)
        own, along = boxes.take(each), rng.uniform(-0.3, 1.3, (len(each), n))
        thrown = np.clip(own.lower + along * (own.upper - own.lower), own.lower, own.upper)
        starts = np.where(
            rng.random(along.shape) < rng.uniform(0.2, 0.8, (len(each), 1)), thrown, samples[each]
        )
        reached, values = ascend(statistic, starts, own, 1e4 * tolerance, False)
        best = values.reshape(_KICKS, -1).argmax(axis=0) * len(active) + np.arange(len(active))
        better = values[best] > found[active]
        active, best = active[better], best[better]
        samples[active], found[active] = reached[best], values[best]
    return samples, found


def _share_witnesses(statistic: Statistic, samples: Floats, found: Floats) -> None:
    """Try each output at every sample that is extreme for another, in one box.

    An order that the outputs have at each sample, as reliability has in time, then holds of their ends too.
    """
    pool = np.unique(samples.reshape(-1, samples.shape[-1]), axis=0)
    values = np.nan_to_num(
        statistic.values(pool)[..., None] * _SIGNS, nan=-np.inf, posinf=np.inf, neginf=-np.inf
    )
    better = values.max(axis=0) > found
    samples[better], found[better] = pool[values.argmax(axis=0)[better]], values.max(axis=0)[better]


def _search_deepest(statistic: Statistic, cuts: Floats, outputs: Any) -> tuple[Floats, Floats]:
    """`_search`, all but down to the floor. A law's estimates move with the log of the distance from it, so a
    sample may be extreme there that is not a little way off."""
    box = statistic.ground.deepest(cuts)
    samples, found = _search(statistic, box, outputs)
    if not statistic.ground.settles:
        output, level, side = np.indices(found.shape).reshape(3, -1)
        boxes = Boxes(box[0, level], box[1, level], outputs[output], _SIGNS[side])
        shallower = np.maximum(samples.reshape(len(side), -1), statistic.ground.inside(cuts, 3)[0, level])
        found[found - heights(statistic, shallower, boxes).reshape(found.shape) > _UNSETTLED] = np.inf
    return samples, found


def _follow_open_sides(statistic: Statistic, cuts: Floats, samples: Floats, found: Floats) -> None:
    """Carry samples that rest on a stand-in further out. An end that does not settle is unbounded."""
    box = statistic.ground.inside(cuts, 1)
    resting = [(samples == box[side][:, None]) & (box != cuts)[side][:, None] for side in (0, 1)]
    cells = output, level, side = np.nonzero((resting[0] | resting[1]).any(axis=3) & np.isfinite(found))
    if not len(output):
        return
    boxes, path = Boxes(box[0, level], box[1, level], output, _SIGNS[side]), [found[cells]]
    for depth in (2, 3):
        further = statistic.ground.inside(cuts, depth)[:, level]
        trials = np.select([each[cells] for each in resting], list(further), samples[cells])
        path.append(heights(statistic, trials, boxes))
        better = path[-1] > found[cells]
        samples[cells] = np.where(better[:, None], trials, samples[cells])
        found[cells] = np.maximum(path[-1], found[cells])
    if statistic.ground.settles:
        return
    first, second = np.diff(path, axis=0)
    runs_off = (
        second > _UNSETTLED
        if statistic.ground.of_law
        else (second > _UNSETTLED * np.abs(path[0])) & (second >= first / 2)
    )
    found[cells] = np.where(runs_off, np.inf, found[cells])
