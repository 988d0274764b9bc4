"""Scores that last: from any data, through `_fitting`, to a belief."""

import numpy as np

from mallowrank.base._types import Floats, Ints
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference.scores._belief import Belief, Effects
from mallowrank.inference.scores._fitting import fit_scores
from mallowrank.inference.scores._model import expected_results
from mallowrank.inference.scores._outcomes import evidence_in, with_covariates
from mallowrank.inference.scores._played import Played
from mallowrank.inference.scores._precision import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.inference.scores._profile import profiles_of
from mallowrank.solvers._budget import Budget

_FIRST_ROUND_STEPS = 150  # For each outcome.
_MOST_APPEARANCES = 1e9


class LastingFit:
    def __init__(
        self, data: Rankings | Pairwise, games: Played | None, uses_activity: bool, budget: Budget
    ) -> None:
        self._games = games
        self._size = len(data.items)
        evidence = evidence_in(data)
        self.notes = evidence.notes
        self._outcomes = evidence.outcomes
        self._upsets = evidence.upsets
        if games and games.covariates.shape[1]:
            self._outcomes = with_covariates(games)
        budget.check_preparation(_FIRST_ROUND_STEPS * len(self._outcomes.weights), "the estimate")
        self._activity = np.zeros(self._size)
        if uses_activity:
            frequency = np.log1p(np.minimum(evidence.appearances, _MOST_APPEARANCES))
            self._activity = frequency - frequency.mean()

    @property
    def pairs(self) -> tuple[Ints, Ints]:
        return self._outcomes.firsts, self._outcomes.seconds

    def divide_weights(self, overlap: float) -> None:
        self._outcomes = self._outcomes._replace(weights=self._outcomes.weights / overlap)
        self._upsets = self._upsets.divided_by(overlap)

    def run(self, budget: Budget) -> None:
        self._fitted = fit_scores(self._outcomes, self._activity, self._upsets.most_lapse, budget)

    def expected_results(self) -> Floats:
        games = self._games
        assert games is not None
        scores, effects = np.split(self._fitted.terms, [self._size])
        leads = scores[games.firsts] - scores[games.seconds] + games.covariates @ effects
        return expected_results(leads, self._fitted.noise)

    def belief(self, rng: np.random.Generator, budget: Budget) -> Belief:
        fitted = self._fitted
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
        profiles = profiles_of(self._outcomes, fitted, budget)
        return Belief(
            fitted.terms[:size],
            variances,
            covariance,
            fitted.scale_variances[:size],
            Effects(fitted.terms[size:], among_effects, of_effects[:size]),
            fitted.noise,
            fitted.spread,
            fitted.activity_gains,
            fitted.stopped or (None if profiles else budget.stopped),
            profiles,
        )
