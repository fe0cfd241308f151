"""The life of a unit that is known to have lasted until some age. Times stay on its own clock."""

import functools
from typing import Any, NamedTuple

import numpy as np

from fuzzylife.likelihoods.families.inversion import first_reaching
from fuzzylife.predictions.ages import Ages, Nodes, gauss_rule, require_digits
from fuzzylife.predictions.lives import (
    Curves,
    LawLife,
    log_failed,
    log_gap,
    log_hazard_from_odds,
    remaining_life,
    time_reaching,
)
from fuzzylife.predictions.views import LawView
from fuzzylife.typedefs import Floats

_NODES, _IN_PIECE = 72, 10  # over a fuzzy age, and the fewest in each of its pieces
_MOST_CELLS = 2_000_000  # sets × times × nodes held at once


def log_sum(logs: Floats) -> Floats:
    """Along the last axis."""
    top = np.nan_to_num(logs.max(axis=-1, keepdims=True), neginf=0.0)
    return top[..., 0] + np.log(np.exp(logs - top).sum(axis=-1))


def lasting_weights(nodes: Nodes, hazards: Floats) -> Floats:
    """The log of each node's share, among the units that last until it. `hazards` are log H there."""
    logs = nodes.log_weights - np.exp(log_gap(hazards.min(axis=-1, keepdims=True), hazards))
    return logs - log_sum(logs)[..., None]


class _Shares(NamedTuple):
    """Logs of shares of the units in service, at some times: (sets, times)."""

    failed: Floats
    at_risk: Floats  # past their age, and still running
    young: Floats  # short of their age, and so sure to last


class InService:
    """Another View, for a unit of one age."""

    def __init__(self, view: LawView, age: Ages) -> None:
        self._view, self._age = view, age

    def life(self, cause: Any = None) -> "LifeInService":
        return LifeInService(self._view.life(cause), self._age)

    def incidence(self, times: Floats, params: Floats, cause: Any) -> tuple[Floats, Floats]:
        life, logs = self._view.life(), []
        require_digits(life, self._age, params)

        def failing(_: Any, ages: Floats, time: float) -> list[Floats]:
            starts, shape = ages.ravel(), (len(params), *ages.shape)
            own = np.exp(self._view.failing(starts, np.maximum(starts, time), params, cause))
            return [life.curves(starts, params).log_cumulative_hazard.reshape(shape), own.reshape(shape)]

        for time in times:
            age = Ages(self._age.knots, self._age.since, np.clip([time], *self._age.edges[0, [0, -1]]))
            logs.append(np.log(age.average(functools.partial(failing, time=time)).chances[0, :, 0]))
        own = np.minimum(np.transpose(logs), 0)
        return own, np.log(-np.expm1(own))


class LifeInService:
    """Each question first cuts the age into pieces on which the law is smooth."""

    def __init__(self, life: LawLife, age: Ages) -> None:
        self.when_new, self._age, self.positive = life, age, True
        self.youngest = float(age.edges[0, 0])

    def curves(self, times: Floats, params: Floats) -> Curves:
        return self._resolved(params).curves(times, params)

    def quantile(self, p: Floats, params: Floats) -> Floats:
        return self._resolved(params).quantile(p, params)

    def mean(self, params: Floats) -> Floats:
        return self._resolved(params).mean(params)

    def ages(self, params: Floats, split: float) -> tuple[Floats, Floats]:
        """Nodes over the age, on either side of a time, and the log of each one's share: (sets, nodes)."""
        nodes = self._resolved(params, split).nodes
        hazards = self.when_new.curves(nodes.ages[0], params).log_cumulative_hazard
        return nodes.ages[0], lasting_weights(nodes, hazards)

    def _resolved(self, params: Floats, *splits: float) -> "_Resolved":
        life, age = self.when_new, self._age

        def cumulative(_: Any, ages: Floats) -> list[Floats]:
            return [life.curves(ages.ravel(), params).log_cumulative_hazard.reshape(-1, *ages.shape)]

        require_digits(life, age, params)
        if not age.is_exact[0]:
            breaks = np.append(age.average(cumulative).breaks, np.clip(splits, *age.edges[0, [0, -1]]))
            age = Ages(age.knots, age.since, breaks)
        return _Resolved(life, age)


class _Resolved:
    def __init__(self, life: LawLife, age: Ages) -> None:
        self._life, self._age, self._size = life, age, max(_NODES, _IN_PIECE * age.edges.shape[1])
        self._youngest, self._oldest = age.edges[0, [0, -1]]

    @property
    def nodes(self) -> Nodes:
        return self._age.nodes(self._size)

    def curves(self, times: Floats, params: Floats) -> Curves:
        times = np.atleast_2d(times)
        cumulative, rate = self._life.curves(times, params)
        failed, at_risk, young = self._shares(times, cumulative, params)
        running = np.logaddexp(at_risk, young)
        share = np.where(young == -np.inf, 0, at_risk - running)
        return Curves(
            log_hazard_from_odds(failed - running),
            np.where(times < self._youngest, -np.inf, rate + share),
        )

    def _shares(self, times: Floats, cumulative: Floats, params: Floats) -> _Shares:
        within = np.clip(times, self._youngest, self._oldest)
        if self._age.is_exact[0]:
            until = self._life.curves(within[0, :1], params).log_cumulative_hazard
            failed, at_risk, young = np.log([0 * within, times >= within, times < within])
        elif len(times) > 1:
            until, failed, at_risk, young = self._within(within, params)
        else:
            # Every time outside the age's support shares the work of one of its two ends.
            distinct, which = np.unique(within[0], return_inverse=True)
            size = max(_MOST_CELLS // (len(params) * self._size), 1)
            found = [
                self._within(distinct[None, i : i + size], params) for i in range(0, len(distinct), size)
            ]
            until, failed, at_risk, young = np.concatenate(found, axis=-1)[:, :, which]
        since = log_gap(until, cumulative)
        # A unit that cannot have lasted so long fails at once.
        since = np.where((until == np.inf) & (times > within), np.inf, since)
        return _Shares(np.logaddexp(failed, at_risk + log_failed(since)), at_risk - np.exp(since), young)

    def _within(self, times: Floats, params: Floats) -> Floats:
        """log H and the shares, at times within the age's support."""
        nodes = Nodes(*(each[..., 0, :] for each in self._age.nodes(self._size, times[..., None])))
        cumulative = self._life.curves(times, params).log_cumulative_hazard
        hazards = self._life.curves(nodes.ages.reshape(len(times), -1), params).log_cumulative_hazard
        hazards = hazards.reshape(*cumulative.shape, -1)
        weights, since = lasting_weights(nodes, hazards), log_gap(hazards, cumulative[..., None])
        is_past = nodes.ages <= times[..., None]
        past, young = np.where(is_past, weights, -np.inf), np.where(is_past, -np.inf, weights)
        return np.array([cumulative, *map(log_sum, (past + log_failed(since), past - np.exp(since), young))])

    def quantile(self, p: Floats, params: Floats) -> Floats:
        heights = np.broadcast_to(np.log(-np.log1p(-p)), (len(params), np.shape(p)[-1]))
        if self._age.is_exact[0]:
            start = self._life.curves(np.array([self._oldest]), params).log_cumulative_hazard
            found = time_reaching(self._life, np.logaddexp(heights, start), params)
            return np.where(start == np.inf, self._oldest, np.maximum(found, self._oldest))
        return first_reaching(lambda t: self.curves(t, params).log_cumulative_hazard, heights, True)

    def mean(self, params: Floats) -> Floats:
        left = remaining_life(self._life, self._oldest, params)
        if self._age.is_exact[0]:
            return self._oldest + left
        # The mean age, and then the area under the share that is past its age and still running.
        nodes, (times, widths) = self.nodes, gauss_rule(self._age.edges[0], self._size)
        times, widths = (
            np.append(times, self._oldest),
            np.column_stack([np.tile(widths, (len(left), 1)), left]),
        )
        at_ages, at_times = (
            self._life.curves(t, params).log_cumulative_hazard for t in (nodes.ages[0], times)
        )
        weights, youngest = lasting_weights(nodes, at_ages), at_ages.min(axis=1, keepdims=True)
        lasting = log_sum(nodes.log_weights - np.exp(log_gap(youngest, at_ages)))[:, None]
        split = self._age.nodes(self._size, times[:, None])
        past = log_sum(np.where(split.ages[:, 0] <= times[:, None], split.log_weights[:, 0], -np.inf))
        at_risk = np.exp(past - np.exp(log_gap(youngest, at_times)) - lasting)
        area = np.where(left < np.inf, (at_risk * widths).sum(axis=1), left)
        return np.exp(weights) @ nodes.ages[0] + area
