"""Games with judges, covariates or times, from a known truth."""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

import mallowrank as mr

_SEASONS = 200


class Simulated(NamedTuple):
    games: mr.Games
    scores: np.ndarray  # At the last game.
    effects: dict

    def covered(self, level=0.95, best=None):
        """By kind of interval, the share that hold the truth."""
        best = best or mr.estimate(self.games)
        items = np.array(best.order)
        scores = self.scores[items] - self.scores[items].mean()
        positions = np.argsort(np.argsort(-scores))
        shares = {
            "scores": _share_within(scores, best.score_intervals(level)),
            "positions": _share_within(positions, best.intervals(level)),
        }
        if self.effects:
            shares["effects"] = _share_within(
                [*self.effects.values()], best.effect_intervals(level)
            )
        return shares


def _share_within(truths, intervals):
    lows, highs = np.array(list(intervals.values())).T
    return np.mean((lows <= truths) & (truths <= highs))


def sides(rng, items, count):
    first = rng.integers(items, size=count)
    return first, (first + rng.integers(1, items, size=count)) % items


def results_of(rng, leads, ties=0.0):
    chance = expit(leads)
    tie_odds = ties * np.sqrt(chance * (1 - chance))
    is_won, is_drawn = rng.random((2, len(leads))) < [chance, tie_odds / (1 + tie_odds)]
    return np.where(is_drawn, 0.5, is_won)


def clustered_games(rng, items=20, count=3000, clusters=30, spread=0.7, favour=0.7):
    """Each cluster favours some items by amounts of its own.

    The truth is what endless games in new clusters would show, which is flatter than the scores.
    """
    scores = spread * rng.standard_normal(items)
    favours = favour * rng.standard_normal((clusters, items))
    first, second = sides(rng, items, count)
    judges = rng.integers(clusters, size=count)
    leads = scores[first] - scores[second] + favours[judges, first] - favours[judges, second]
    games = mr.Games(first, second, results_of(rng, leads), judges=judges)
    return Simulated(games, scores / np.sqrt(1 + 0.346 * 2 * favour**2), {})


def games_with_effects(rng, items=20, count=1500, spread=1.0, home=0.4, length=0.01):
    """Some items write longer answers than others, which their scores must not take credit for."""
    scores = spread * rng.standard_normal(items)
    first, second = sides(rng, items, count)
    habits = 40 * rng.standard_normal(items)
    covariates = {
        "home": rng.random(count) < 0.8,
        "length": habits[first] - habits[second] + 50 * rng.standard_normal(count),
    }
    leads = scores[first] - scores[second]
    leads += home * covariates["home"] + length * covariates["length"]
    games = mr.Games(first, second, results_of(rng, leads, 0.5), covariates=covariates)
    return Simulated(games, scores, {"home": home, "length": length})


def drifting_games(rng, items=20, count=4000, level=0.7, form=0.7, fading=0.3, home=0.3):
    """`fading` is a share of the whole time. If it is infinite, the form walks at random."""
    kept = np.exp(-1 / (_SEASONS * fading))
    shock = form * np.sqrt(1 - kept**2) if kept < 1 else 2 * form / np.sqrt(_SEASONS)
    forms = np.empty((_SEASONS, items))
    forms[0] = form * rng.standard_normal(items)
    for season in range(1, _SEASONS):
        forms[season] = kept * forms[season - 1] + shock * rng.standard_normal(items)
    scores = level * rng.standard_normal(items) + forms
    first, second = sides(rng, items, count)
    times = rng.integers(_SEASONS, size=count)
    results = results_of(rng, scores[times, first] - scores[times, second] + home, 0.5)
    games = mr.Games(first, second, results, times=times, covariates={"home": np.ones(count)})
    return Simulated(games, scores[times.max()], {"home": home})
