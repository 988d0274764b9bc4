"""Ordinary ways in which games are scheduled, each with a known truth.

A design is played with scores that last, with or without dates, or with scores that walk at random.
"""

import numpy as np
from scipy.special import expit

import mallowrank as mr
from simulated_games import Simulated, results_of, sides

DAYS = 365
TIMINGS = ("undated", "dated", "drifting")
_WALK = 0.7  # The standard deviation of a score's change in the year.


class Season:
    """Plays games between items whose scores start at `scores`, and keeps the rows."""

    def __init__(self, rng, scores, timing):
        self.rng = rng
        self.timing = timing
        steps = rng.standard_normal((DAYS, len(scores))) * _WALK / np.sqrt(DAYS)
        self.scores = scores + np.cumsum(steps, axis=0) * (timing == "drifting")
        self.rows = []

    def play(self, first, second, days=None, edge=0.0):
        """`edge` is added to the first side's lead. Returns the results."""
        if days is None:
            days = self.rng.integers(DAYS, size=len(first))
        days = np.broadcast_to(days, len(first))
        results = results_of(self.rng, self.scores[days, first] - self.scores[days, second] + edge)
        self.rows.append((first, second, results, days))
        return results

    def sample(self, effects=None, copies=1, delay=0.0, **circumstances):
        """Each game is listed `copies` times, `delay` days apart."""
        first, second, results, days = (
            np.tile(np.concatenate(column), copies) for column in zip(*self.rows, strict=True)
        )
        times = days + delay * np.repeat(np.arange(copies), len(days) // copies)
        if effects and "covariates" not in circumstances:
            circumstances["covariates"] = dict.fromkeys(effects, np.ones(len(days)))
        if self.timing != "undated":
            circumstances["times"] = times
        games = mr.Games(first, second, results, **circumstances)
        return Simulated(games, self.scores[days.max()], effects or {})


def round_robin(rng, timing, **listing):
    season = Season(rng, 0.7 * rng.standard_normal(20), timing)
    season.play(*np.tile(np.nonzero(1 - np.eye(20)), 3), edge=0.4)
    return season.sample({"home": 0.4}, **listing)


def duplicates(rng, timing):
    return round_robin(rng, timing, copies=2)


def late_duplicates(rng, timing):
    return round_robin(rng, timing, copies=2, delay=1.0)


def sparse(rng, timing):
    season = Season(rng, rng.standard_normal(200), timing)
    season.play(*sides(rng, 200, 1200))
    return season.sample()


def knock_out(rng, timing):
    season = Season(rng, rng.standard_normal(64), timing)
    for tournament in range(20):
        left = rng.permutation(64)
        for stage in range(6):
            first, second = left.reshape(2, -1)
            left = np.where(season.play(first, second, 18 * tournament + stage), first, second)
    return season.sample()


def ladder(rng, timing, size=60, count=12_500):
    season = Season(rng, np.sort(1.5 * rng.standard_normal(size)), timing)
    first = rng.integers(size, size=count)
    second = first + rng.integers(1, 5, size=count)
    season.play(first[second < size], second[second < size])
    return season.sample()


def elo_pairing(rng, timing, is_seeded=False):
    season = Season(rng, rng.standard_normal(200), timing)
    ratings = season.scores[0] + 0.5 * rng.standard_normal(200) if is_seeded else np.zeros(200)
    for turn in range(41):
        first, second = np.argsort(ratings + 0.1 * rng.standard_normal(200)).reshape(-1, 2).T
        expected = 1 / (1 + np.exp(ratings[second] - ratings[first]))
        gains = 0.2 * (season.play(first, second, 9 * turn) - expected)
        ratings[first] += gains
        ratings[second] -= gains
    return season.sample()


def seeded_pairing(rng, timing):
    """The first ratings know something, so the schedule mixes knowledge with luck."""
    return elo_pairing(rng, timing, is_seeded=True)


def two_leagues(rng, timing, apart=1.5):
    season = Season(rng, 0.5 * rng.standard_normal(24) + apart * (np.arange(24) < 12), timing)
    for start in (0, 12):
        season.play(*start + np.array(sides(rng, 12, 3000)))
    season.play(rng.integers(12, size=100), rng.integers(12, 24, size=100))
    return season.sample()


def equal_leagues(rng, timing):
    return two_leagues(rng, timing, apart=0.0)


def arena(rng, timing):
    """Each newer item is better, and only the newest eight play."""
    season = Season(rng, np.linspace(-2, 2, 40), timing)
    days = np.repeat(np.arange(DAYS), 50)
    season.play(*days * 33 // DAYS + np.array(sides(rng, 8, len(days))), days)
    return season.sample()


def growing_arena(rng, timing):
    """No item leaves, but older ones play less and less."""
    season = Season(rng, np.linspace(-2, 2, 40), timing)
    days = np.repeat(np.arange(DAYS), 30)
    first, second = np.maximum(4 + days * 37 // DAYS - rng.geometric(0.2, (2, len(days))), 0)
    season.play(*(column[first != second] for column in (first, second, days)))
    return season.sample()


def baseline(rng, timing):
    """All meet item 0 on the same prompts, where its one answer may be good or bad."""
    season = Season(rng, 0.7 * rng.standard_normal(31), timing)
    first, prompts = np.divmod(np.arange(300, 31 * 300), 300)
    season.play(first, np.zeros_like(first), edge=0.7 * rng.standard_normal(300)[prompts])
    sample = season.sample(judges=prompts)
    return sample._replace(scores=sample.scores / np.sqrt(1 + 0.346 * 0.7**2))


def heavy_counts(rng, timing):
    season = Season(rng, rng.standard_normal(6), timing)
    for day in range(4, DAYS, 72):
        season.play(*np.repeat(np.triu_indices(6, 1), 333, axis=1), day)
    return season.sample()


def uncentred_covariate(rng, timing):
    """The home side's advantage changes with the year, which is given as it is written."""
    season = Season(rng, 0.7 * rng.standard_normal(20), timing)
    years = rng.integers(2000, 2021, size=3000)
    season.play(*sides(rng, 20, 3000), edge=0.4 - 0.04 * (years - 2010))
    covariates = {"home": np.ones(3000), "year": years}
    return season.sample({"home": 0.4 + 0.04 * 2010, "year": -0.04}, covariates=covariates)


def seeded_hosts(rng, timing):
    """The stronger side is mostly at home, so shrinking the scores inflates that effect."""
    scores = rng.standard_normal(100)
    season = Season(rng, scores, timing)
    pairs = np.array(sides(rng, 100, 2000))
    is_turned = scores[pairs[0]] + 0.5 * rng.standard_normal(2000) < scores[pairs[1]]
    season.play(*np.where(is_turned, pairs[::-1], pairs), edge=0.4)
    return season.sample({"home": 0.4})


def divisions(rng, timing):
    """Five divisions, one above another, whose cup ties are only between neighbouring ones."""
    season = Season(rng, 0.4 * rng.standard_normal(50) + 0.8 * (np.arange(50) // 10), timing)
    for start in range(0, 50, 10):
        season.play(*start + np.array(sides(rng, 10, 400)))
    lower = rng.integers(40, size=120)
    season.play(lower, lower // 10 * 10 + rng.integers(10, 20, size=120))
    return season.sample()


def popular_favourites(rng, timing):
    """A few items get most of the games, whatever their strength."""
    season = Season(rng, rng.standard_normal(80), timing)
    shares = 1 / np.arange(1, 81)
    first, second = rng.choice(80, (2, 4000), p=shares / shares.sum())
    season.play(first[first != second], second[first != second])
    return season.sample()


def camps(rng):
    """800 ballots from six camps, and the mean chance of each item to be put before each other."""
    common = rng.standard_normal(6)
    worths = common + 1.5 * rng.standard_normal((6, 6))
    keys = -worths[rng.integers(6, size=800)] - rng.gumbel(size=(800, 6))
    chances = expit(worths[:, :, None] - worths[:, None, :]).mean(axis=0)
    return mr.Rankings.from_ranks(keys.argsort().argsort()), chances


DESIGNS = (
    *(round_robin, sparse, knock_out, ladder, elo_pairing, two_leagues, equal_leagues, arena),
    *(baseline, duplicates, late_duplicates, heavy_counts, uncentred_covariate, seeded_hosts),
    *(divisions, popular_favourites, growing_arena, seeded_pairing),
)
