"""The chance that one life outlasts another, ∫ S_a dF_b, under each of several sets of parameters."""

import numpy as np

from fuzzylife.likelihoods.families.inversion import first_reaching
from fuzzylife.predictions.ages import gauss_rule
from fuzzylife.predictions.in_service import log_sum
from fuzzylife.predictions.lives import Curves, Life, log_failed, log_gap
from fuzzylife.typedefs import Floats

# Panels end where either life's cumulative hazard has one of these logs, so each law is gentle in each panel.
_LOG_HAZARDS = np.array([-60, -40, -30, -22, -16, -12, -9, -7, -5.5, *np.arange(-4.5, 4.6, 0.5)])
_NODES, _HALVINGS = 5, 40
_MOST_SETS = 1000  # held at once


def log_odds_of_outliving(a: Life, of_a: Floats, b: Life, of_b: Floats, jumps: Floats) -> Floats:
    """(sets,). A density may jump at the times `jumps`. If both units never fail, neither outlives."""
    if len(of_a) > _MOST_SETS:
        halves = zip(np.array_split(of_a, 2), np.array_split(of_b, 2), strict=True)
        return np.concatenate([log_odds_of_outliving(a, x, b, y, jumps) for x, y in halves])
    positive = a.positive and b.positive
    edges = np.hstack([_edges(a, of_a), _edges(b, of_b), np.tile(jumps, (len(of_a), 1))])
    # Beyond the floats' range there is nothing to place a panel on.
    edges = np.sort(edges.clip(1e-300 if positive else -1e300, 1e300), axis=1)
    places, weights = gauss_rule(np.log(edges) if positive else edges, _NODES * (edges.shape[1] - 1))
    times, log_weights = (np.exp(places), np.log(weights) + places) if positive else (places, np.log(weights))
    ends = np.pad(edges, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
    first, second = (
        (life.curves(ends, params).log_cumulative_hazard, life.curves(times, params))
        for life, params in ((a, of_a), (b, of_b))
    )
    tie = -np.exp(first[0][:, -1]) - np.exp(second[0][:, -1])
    return _log_first(second, first, log_weights) - np.logaddexp(_log_first(first, second, log_weights), tie)


def _edges(life: Life, params: Floats) -> Floats:
    ever = life.curves(np.array([np.inf]), params).log_cumulative_hazard
    # With a cured share, the hazards are those of the units that fail.
    of_failing = np.log(-np.log1p(-np.exp(log_failed(ever) + log_failed(_LOG_HAZARDS))))
    heights = np.where(ever < np.inf, np.minimum(of_failing, ever - 1e-12), _LOG_HAZARDS)
    return first_reaching(
        lambda t: life.curves(t, params).log_cumulative_hazard, heights, life.positive, _HALVINGS
    )


def _log_first(own: tuple[Floats, Curves], other: tuple[Floats, Curves], log_weights: Floats) -> Floats:
    """The log chance that one life ends while the other runs. Each has log H at the panels' ends.

    A panel's probability is exact, and the nodes only share it out. So a steep density costs little accuracy.
    """
    (ends, (cumulative, rate)), (others_ends, others) = own, other
    log_masses = log_failed(log_gap(ends[:, :-1], ends[:, 1:])) - np.exp(ends[:, :-1])
    shares = np.nan_to_num(log_weights + rate - np.exp(cumulative), nan=-np.inf, neginf=-np.inf)
    shares, running = (
        x.reshape(len(ends), -1, _NODES) for x in (shares, -np.exp(others.log_cumulative_hazard))
    )
    within = log_sum(shares + running) - log_sum(shares)
    # In the two outer panels, and in any with no width, the other's survival is that at one end.
    at_ends = -np.exp(others_ends)
    within = np.where(np.isnan(within), at_ends[:, 1:-2], within)
    return log_sum(log_masses + np.column_stack([at_ends[:, 1], within, at_ends[:, -2]]))
