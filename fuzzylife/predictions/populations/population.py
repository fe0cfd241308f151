"""The life of a unit that is picked at random from a population: a mixture of its members' laws."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.data.lifedata import LifeData
from fuzzylife.likelihoods.design import Design
from fuzzylife.likelihoods.likelihood import Likelihood
from fuzzylife.predictions.in_service import log_sum
from fuzzylife.predictions.lives import FAR_TAIL, Curves, log_failed, log_hazard_from_odds, time_reaching
from fuzzylife.predictions.populations.effects import effects_of, rule
from fuzzylife.predictions.views import view_of_law
from fuzzylife.running.warning import warn
from fuzzylife.typedefs import Flags, Floats, Indices

_MOST_CELLS = 400_000  # sets × members × times held at once
_MOST_NODES = 20_000  # over the effects of new groups
_TOLERANCE = 3e-3  # between two rules, relatively. On a grid the finer one's error is about its square
_LOG_NOTHING = -40.0  # a probability that need not agree
_LOG_RARE, _FROM_RARE = -45.0, 1e-3  # groups so rare that, if they hold this share of a mean, it is infinite
_FEW = 0.01  # of the sets


class _Members(NamedTuple):
    """Under some of the sets of parameters."""

    sets: Indices
    values: Floats  # the law's parameters, for each set's members in turn
    log_weights: Floats  # (sets, members)
    is_rare: Flags

    def by_set(self, values: Floats) -> Floats:
        """(sets, any, members), from (sets × members, any)."""
        return np.moveaxis(values.reshape(*self.log_weights.shape, -1), 1, 2)

    def log_mean(self, logs: Floats) -> Floats:
        """(sets, any), from (sets × members, any). The rarest groups' laws may overflow."""
        terms = self.by_set(logs) + self.log_weights[:, None]
        if self.is_rare.any():
            terms = np.where(self.is_rare[:, None] & ~(terms < np.inf), -np.inf, terms)
        return log_sum(terms)

    def own(self, times: Floats) -> Floats:
        """Each member's times, if each set has its own."""
        is_shared = np.ndim(times) < 2 or len(times) == 1
        return times if is_shared else times[self.sets].repeat(self.log_weights.shape[1], axis=0)


Question = Callable[[_Members], list[Floats]]  # each answer is (sets, any)


def _logs_agree(coarse: Floats, fine: Floats) -> Flags:
    return ~(np.abs(coarse - fine) > _TOLERANCE) | (np.maximum(coarse, fine) < _LOG_NOTHING)


class Population:
    """The LawView of units under the rows of a design. Each is of a new group of its own, if it has any."""

    def __init__(self, likelihood: Likelihood, design: Design, counts: Floats) -> None:
        _, first, kinds = np.unique(design.kinds, return_index=True, return_inverse=True)
        self._log_shares = np.log(np.bincount(kinds, counts) / counts.sum())
        self._effects, self._width = effects_of(likelihood, design[first]), len(likelihood.parameters)
        self.of_member = view_of_law(likelihood, likelihood.laws_at(design[first]))
        self.is_mixture = likelihood.components is not None

    def life(self, cause: Any = None) -> "_PopulationLife":
        return _PopulationLife(self, cause)

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        def shares(members: _Members) -> list[Floats]:
            return list(map(members.log_mean, self.of_member.incidence(times, members.values, cause)))

        own, rest = self.answers(shares, params, len(times))
        return own, rest

    def failing(self, starts: Floats, stops: Floats, params: Floats, cause: Any) -> Floats:
        def shares(members: _Members) -> list[Floats]:
            lasting = -np.exp(self.of_member.life().curves(starts, members.values).log_cumulative_hazard)
            failing = lasting + self.of_member.failing(starts, stops, members.values, cause)
            return [members.log_mean(np.where(lasting == -np.inf, -np.inf, x)) for x in (failing, lasting)]

        return np.subtract(*self.answers(shares, params, starts.size))

    @np.errstate(all="ignore")
    def answers(
        self, question: Question, params: Floats, width: int, agree: Callable[..., Flags] = _logs_agree
    ) -> Floats:
        """(answers, sets, any). The rule over the groups' effects is refined until two in a row `agree`."""
        pending, level = np.arange(len(params)), 0
        found = self._by_rule(question, params, pending, width, level)
        while self._effects.size and len(pending):
            if len(rule(self._effects.size, level := level + 1)[0]) > _MOST_NODES:
                if len(pending) > _FEW * len(params):
                    warn(
                        "the average over new groups has not converged, and may be off by over "
                        f"{_TOLERANCE:.1%}: the groups have too many effects, or differ too widely"
                    )
                break
            coarse = found[:, pending]
            found[:, pending] = self._by_rule(question, params, pending, width, level)
            pending = pending[~agree(coarse, found[:, pending]).all(axis=(0, 2))]
        return found

    def _by_rule(self, question: Question, params: Floats, sets: Indices, width: int, level: int) -> Floats:
        cells = len(rule(self._effects.size, level)[0]) * max(len(self._log_shares) * width, self._width)
        parts = []
        for own in np.array_split(sets, min(math.ceil(len(sets) * cells / _MOST_CELLS), len(sets))):
            values, of_groups = self._effects.at(params[own], level)
            log_weights = (of_groups[..., None] + self._log_shares).reshape(len(own), -1)
            is_rare = (of_groups < _LOG_RARE).repeat(len(self._log_shares), axis=1)
            parts.append(question(_Members(own, values.reshape(-1, values.shape[-1]), log_weights, is_rare)))
        return np.concatenate(parts, axis=1)


class _PopulationLife:
    def __init__(self, population: Population, cause: Any) -> None:
        self._population, self._life = population, population.of_member.life(cause)
        self._component = int(cause) - 1 if population.is_mixture and cause is not None else None
        self.positive = self._life.positive

    def _answers(self, question: Question, params: Floats, width: int, **options: Any) -> Floats:
        def of_component(members: _Members) -> list[Floats]:
            """A member counts as far as it is likely to be of that component."""
            logs = members.log_weights + np.log(members.by_set(members.values)[:, self._component])
            return question(members._replace(log_weights=logs - log_sum(logs)[:, None]))

        asked = question if self._component is None else of_component
        return self._population.answers(asked, params, width, **options)

    def curves(self, times: Floats, params: Floats) -> Curves:
        # Times the time, a density is a pure number, as a probability is.
        log_sizes = np.log(np.abs(np.where(np.isfinite(times) & (times != 0), times, 1)))

        def shares(members: _Members) -> list[Floats]:
            cumulative, rate = self._life.curves(members.own(times), members.values)
            lasting = -np.exp(cumulative)
            density = np.where(lasting == -np.inf, -np.inf, rate + lasting) + members.own(log_sizes)
            return [members.log_mean(each) for each in (log_failed(cumulative), lasting, density)]

        failed, lasting, density = self._answers(shares, params, np.shape(times)[-1])
        rate = density - log_sizes - lasting
        if (is_far := ~(lasting > -FAR_TAIL)).any():
            rate = np.where(is_far & ~np.isnan(lasting), self._least_rate(times, params), rate)
        return Curves(log_hazard_from_odds(failed - lasting), rate)

    def _least_rate(self, times: Floats, params: Floats) -> Floats:
        """Far in the tail, the survivors are those members that have the least cumulative hazard."""

        def of_hardiest(members: _Members) -> list[Floats]:
            cumulative, rate = map(members.by_set, self._life.curves(members.own(times), members.values))
            hardiest = np.where(np.isnan(cumulative), np.inf, cumulative).argmin(axis=-1, keepdims=True)
            return [np.take_along_axis(rate, hardiest, axis=-1)[..., 0]]

        return self._answers(
            of_hardiest, params, np.shape(times)[-1], agree=lambda x, _: np.ones(x.shape, bool)
        )[0]

    def quantile(self, p: Floats, params: Floats) -> Floats:
        heights = np.broadcast_to(np.log(-np.log1p(-p)), (len(params), np.shape(p)[-1]))
        return time_reaching(self, heights, params)

    def mean(self, params: Floats) -> Floats:
        def mean(members: _Members) -> list[Floats]:
            parts = np.exp(members.log_weights) * members.by_set(self._life.mean(members.values))[:, 0]
            parts = np.where(members.is_rare & np.isnan(parts), 0, parts)
            from_rare = np.where(members.is_rare, parts, 0).sum(axis=1) > _FROM_RARE * np.abs(parts).sum(
                axis=1
            )
            return [np.where(from_rare, np.inf, parts.sum(axis=1))[:, None]]

        def agree(coarse: Floats, fine: Floats) -> Flags:
            return np.isclose(coarse, fine, _TOLERANCE, 0, equal_nan=True)

        return self._answers(mean, params, 1, agree=agree)[0, :, 0]

    def terms(self, data: LifeData, params: Floats) -> Floats:
        def averages(members: _Members) -> list[Floats]:
            return [members.log_mean(self._life.terms(data, members.values))]

        return self._answers(averages, params, len(data))[0]
