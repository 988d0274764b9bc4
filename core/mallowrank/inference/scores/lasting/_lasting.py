"""Scores that last: from any data, through `_fitting` or `_plain`, to a belief."""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._graph import linked_groups
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference.scores._belief import Belief, Effects
from mallowrank.inference.scores._clusters import overlap_of_meetings
from mallowrank.inference.scores._model import expected_results
from mallowrank.inference.scores._played import Played, places_of
from mallowrank.inference.scores.lasting._fitting import Fitted, fit_scores
from mallowrank.inference.scores.lasting._outcomes import evidence_in, with_covariates
from mallowrank.inference.scores.lasting._patterns import follow_results, patterns_in
from mallowrank.inference.scores.lasting._plain import fit_plain
from mallowrank.inference.scores.lasting._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.inference.scores.lasting._profile import Profiles, profiles_of
from mallowrank.solvers._budget import Budget

_FIRST_ROUND_STEPS = 150  # For each outcome.
_MOST_APPEARANCES = 1e9


class LastingFit:
    """The fit of scores that do not change. `run` makes it, and the other methods read it."""

    def __init__(
        self, data: Rankings | Pairwise, games: Played | None, uses_activity: bool, budget: Budget
    ) -> None:
        self._games = games
        self.places = places_of(data.items)
        self._size = len(data.items)
        evidence = evidence_in(data)
        self.notes = evidence.notes
        self.overlap = evidence.overlap
        self.outcomes = evidence.outcomes
        self._upsets = evidence.upsets
        if games and games.covariates.shape[1]:
            self.outcomes = with_covariates(games)
        budget.check_preparation(_FIRST_ROUND_STEPS * len(self.outcomes.weights), "the estimate")
        self.groups: Ints = linked_groups(self.outcomes.firsts, self.outcomes.seconds, self._size)
        self._patterns: Floats | None = None
        self._is_fitted = False
        self._activity = np.zeros(self._size)
        if uses_activity:
            frequency = np.log1p(np.minimum(evidence.appearances, _MOST_APPEARANCES))
            self._activity = frequency - frequency.mean()

    def patterns(self, budget: Budget) -> Floats:
        """The schedule's patterns. They are kept, unless a limit may have cut the search short."""
        if self._patterns is not None:
            return self._patterns
        patterns = patterns_in(self.outcomes, self.groups, self.places, budget)
        if not budget.stopped:
            self._patterns = patterns
        return patterns

    def divide_weights(self, overlap: float) -> None:
        self.overlap *= overlap
        self.outcomes = self.outcomes._replace(weights=self.outcomes.weights / overlap)
        self._upsets = self._upsets and self._upsets.divided_by(overlap)
        self._is_fitted = False

    def run_roughly(self, budget: Budget) -> None:
        """Fit well enough to measure overlaps. Here that is the whole fit."""
        self.run(budget)

    def run(self, budget: Budget) -> None:
        """Fit, unless that was done with these weights."""
        if not self._is_fitted:
            self.fitted = self._fit(budget)
        self._is_fitted = True

    def _fit(self, budget: Budget) -> Fitted:
        """Fit with the patterns, and again without them if they prove to come from the results."""
        patterns = self.patterns(budget)
        # Beside a pattern, a lapse rate would only inflate the scale.
        most_lapse = self._upsets.most_lapse if self._upsets and not len(patterns) else 0.0
        fitted = fit_scores(self.outcomes, self._activity, patterns, most_lapse, budget)
        if len(patterns) and not budget.stopped and follow_results(self.outcomes, fitted):
            self._patterns = patterns[:0]
            return self._fit(budget)
        return fitted

    def _expected(self, firsts: Ints, seconds: Ints, covariates: Floats) -> Floats:
        scores, effects = np.split(self.fitted.terms, [self._size])
        leads = scores[firsts] - scores[seconds] + covariates @ effects
        return expected_results(leads, self.fitted.noise)

    def expected_results(self) -> Floats:
        """Each game's expected result, from its first side."""
        games = self._games
        assert games is not None
        return self._expected(games.firsts, games.seconds, games.covariates)

    def overlap_of_meetings(self) -> float:
        """The overlap within meetings, or 1 for ballots, which have none.

        Without times, all games of two items are one meeting.
        """
        if self._upsets is None:
            return 1.0
        firsts, seconds, weights, decided, covariates = self.outcomes
        signs = np.where(firsts < seconds, 1.0, -1.0)
        results = signs * (np.arange(len(weights)) < decided)
        expected = signs * self._expected(firsts, seconds, covariates)
        pairs = np.minimum(firsts, seconds) * np.int64(self._size) + np.maximum(firsts, seconds)
        meetings = np.unique(pairs, return_inverse=True)[1]
        return overlap_of_meetings(meetings, results, expected, weights)

    def belief(self, rng: np.random.Generator, budget: Budget) -> Belief:
        fitted = self.fitted
        size = self._size
        if size <= MOST_ITEMS_WITH_COVARIANCE:
            whole = fitted.precision.covariance()
            covariance = whole[:size, :size]
            variances = np.maximum(covariance.diagonal(), 0.0)
            of_effects = whole[:, size:]
        else:
            covariance = None
            variances = fitted.precision.variances(rng, budget)
            of_effects = fitted.precision.effect_columns(budget)
        among_effects = of_effects[size:] + np.diag(fitted.scale_variances[size:])
        profiles = self._profiles(budget)
        return Belief(
            fitted.terms[:size],
            variances,
            covariance,
            fitted.scale_variances[:size],
            Effects(fitted.terms[size:], among_effects, of_effects[:size]),
            fitted.noise,
            fitted.prior.spread,
            fitted.activity_gains,
            fitted.stopped or (None if profiles else budget.stopped),
            profiles,
        )

    def _profiles(self, budget: Budget) -> Profiles | None:
        return profiles_of(self.outcomes, self.fitted, budget)

    def during_games(self, belief: Belief) -> Belief:
        """The belief about each item as it was during its own games."""
        return belief


class PlainFit(LastingFit):
    """The textbook's fit, with the intervals of its normal approximation."""

    def _fit(self, budget: Budget) -> Fitted:
        return fit_plain(self.outcomes, self._size, budget)

    @property
    def is_finite(self) -> bool:
        """Whether the likelihood has a maximum: wins and ties lead round each whole group."""
        from scipy.sparse import coo_array, csgraph  # Slow to import.

        firsts, seconds, _, decided, _ = self.outcomes
        arcs = np.append(firsts, seconds[decided:]), np.append(seconds, firsts[decided:])
        graph = coo_array((np.ones(len(arcs[0])), arcs), (self._size, self._size))
        count = csgraph.connected_components(graph, connection="strong")[0]
        return bool(count == self.groups.max() + 1)

    def overlap_of_meetings(self) -> float:
        """Always 1, since the textbook takes every game as independent."""
        return 1.0

    def _profiles(self, budget: Budget) -> None:
        return None
