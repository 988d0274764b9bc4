"""θ and its standard errors at a fixed centre, for a likelihood without a closed form.

The search runs on q = exp(−θ), which has both θ = 0 and θ = ∞ as plain bounds. Derivatives are
finite differences.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mallowrank.base._blas import one_blas_thread
from mallowrank.base._types import Floats, Ints
from mallowrank.data._limits import check_total_weight
from mallowrank.data._weights import level_costs
from mallowrank.model._code import weighted_codes
from mallowrank.model._level import MOST_THETA, describe_levels, later_counts
from mallowrank.model._likelihood import Statistics
from mallowrank.model._partial import PairLikelihood, PartialLikelihood
from mallowrank.model._precedence import is_single, table_steps
from mallowrank.solvers._budget import Budget

_MOST_BANDS = 64
_MAGNIFIED = 1e3  # The loss is that of so many ballots, so a first step of length 1 is modest.


class _StoppedError(Exception):
    pass


def theta_bands(size: int, single: bool, most_steps: float) -> Ints:
    """Which free θ each level has. With many items, each costs a cubic table, so runs share one."""
    affordable = max(1, int(most_steps // table_steps(size, single=False)))
    count = 1 if single else min(size - 1, _MOST_BANDS, affordable)
    return np.arange(size - 1) * count // (size - 1)


@dataclass(frozen=True)
class Objective:
    """The log-likelihood plus the log-prior. `known` fixes θ."""

    likelihood: PartialLikelihood
    prior: Statistics | None
    bands: Ints
    budget: Budget
    known: Floats | None = None

    def __post_init__(self) -> None:
        check_total_weight(self.count)

    @property
    def free(self) -> int:
        return int(self.bands[-1]) + 1

    @property
    def count(self) -> float:
        return self.likelihood.count + (self.prior.count if self.prior else 0.0)

    @property
    def on_pairs(self) -> "Objective":
        return replace(self, likelihood=self.likelihood.pairs)

    @property
    def gradient_steps(self) -> int:
        return (self.free + 2) * self.likelihood.steps(self.free == 1)

    def value(self, center: Ints, thetas: Floats) -> float:
        return self._at(center)(thetas)

    def _at(self, center: Ints) -> Callable[[Floats], float]:
        prior = self.prior
        ms = later_counts(len(center))
        costs = level_costs(prior.weights, center)[:-1] if prior else ms

        def value(thetas: Floats) -> float:
            self.budget.steps += self.likelihood.steps(is_single(thetas))
            total = self.likelihood.log_likelihood(center, thetas)
            if prior:
                total -= float(weighted_codes(costs, thetas))
                total -= prior.count * describe_levels(ms, thetas)[0].sum()
            return float(total)

        return value

    def _by_band(self, thetas: Floats) -> Floats:
        return np.bincount(self.bands, np.minimum(thetas, MOST_THETA)) / np.bincount(self.bands)

    def best_thetas(self, center: Ints, start: Floats, iterations: int = 200) -> Floats:
        """The best θ found at this centre, which is finite and no worse than `start`."""
        if self.known is not None or self.budget.stopped:
            return start
        from scipy.optimize import minimize  # Slow to import.

        value = self._at(center)
        least = np.exp(-MOST_THETA)
        qs = np.exp(-np.minimum(self._by_band(start), 4.0))
        # In these units the curvature is about 1 for each θ, so few iterations are needed.
        variances = describe_levels(later_counts(len(center)), -np.log(qs)[self.bands])[2]
        information = np.diag(self._curvature(center, -np.log(qs)[self.bands]))
        floor = 1e-4 * np.bincount(self.bands, variances)
        scales = qs / np.sqrt(_MAGNIFIED * np.maximum(information, floor))
        best: list[Any] = [value(start), start]

        def loss(qs: Floats) -> float:
            if self.budget.stopped:
                raise _StoppedError
            thetas = np.abs(np.log(np.clip(qs, least, 1.0)))[self.bands]
            if (found := value(thetas)) > best[0]:
                best[:] = found, thetas
            return -found / self.count

        def with_gradient(scaled: Floats) -> tuple[float, Floats]:
            qs = scaled * scales
            here = loss(qs)
            steps = (1e-6 * qs + 1e-10) * np.where(qs > 0.999999, -1, 1)
            moved = np.array([loss(qs + change) for change in np.diag(steps)])
            return _MAGNIFIED * here, _MAGNIFIED * (moved - here) / steps * scales

        with suppress(_StoppedError), one_blas_thread():
            minimize(
                with_gradient,
                qs / scales,
                jac=True,
                method="L-BFGS-B",
                bounds=np.column_stack([least / scales, 1 / scales]),
                options={
                    "maxiter": iterations,
                    "ftol": 1e-9,
                    "gtol": 1e-3,
                    "maxls": 10,
                    "maxcor": 20,
                },
            )
        return np.asarray(best[1])

    def with_infinities(self, center: Ints, thetas: Floats) -> Floats:
        """θ with ∞ where the search ran up against its largest value, if that fits no worse."""
        limit = np.where(thetas > MOST_THETA / 2, np.inf, thetas)
        value = self._at(center)
        return limit if np.isinf(limit).any() and value(limit) >= value(thetas) else thetas

    def _scores(
        self, logs: Callable[[Ints, Floats], Floats], center: Ints, thetas: Floats
    ) -> tuple[Floats, Floats]:
        """The logs, and their slopes by free θ."""
        self.budget.steps += self.gradient_steps
        here = np.maximum(logs(center, thetas), -1e300)
        moved = [logs(center, thetas + 1e-6 * (self.bands == band)) for band in range(self.free)]
        return here, (np.maximum(moved, -1e300) - here) / 1e-6

    def _information(self, center: Ints, thetas: Floats, slopes: Floats, weights: Floats) -> Floats:
        """The information per ballot: the variance of the scores, and the prior's curvature."""
        held = self.prior.information(center, thetas) if self.prior else 0 * thetas
        by_band = np.bincount(self.bands, held) / self.count
        return (slopes * (weights / self.count)) @ slopes.T + np.diag(by_band)

    def _curvature(self, center: Ints, thetas: Floats) -> Floats:
        likelihood = self.likelihood
        weights = self.likelihood.weights
        logs, slopes = self._scores(likelihood.unit_logs, center, thetas)
        if isinstance(likelihood, PairLikelihood):  # Both outcomes are known, so take the mean.
            weights = (likelihood.rivals.wins + likelihood.rivals.losses) * np.exp(logs)
        return self._information(center, thetas, slopes, weights)

    def standard_errors(self, center: Ints, thetas: Floats) -> Floats:
        """The standard error of θ by level. A composite likelihood gets the sandwich form."""
        likelihood = self.likelihood
        finite = np.minimum(thetas, MOST_THETA)
        curvature = spread = self._curvature(center, finite)
        if isinstance(likelihood, PairLikelihood) and likelihood.approximation:
            assert likelihood.rankings is not None
            slopes = self._scores(likelihood.log_probabilities, center, finite)[1]
            spread = self._information(center, finite, slopes, likelihood.rankings.weights)
        told = (np.diag(curvature) > 1e-14) & (self._by_band(thetas) < MOST_THETA)
        inner = np.ix_(told, told)
        errors = np.full(self.free, np.inf)
        ridge = np.diag(1e-10 * np.diag(curvature)[told])  # Levels that the data confounds.
        inverse = np.linalg.inv(curvature[inner] + ridge)
        variances = np.abs(np.diag(inverse @ (spread[inner] + ridge) @ inverse))
        errors[told] = np.sqrt(variances) / np.sqrt(self.count)
        return errors[self.bands]
