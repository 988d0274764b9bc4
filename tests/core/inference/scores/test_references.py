"""The fits beside plain, slow calculations of the same posterior."""

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

import mallowrank as mr
from mallowrank.inference.scores._belief import Belief
from mallowrank.inference.scores._model import Noise
from mallowrank.inference.scores.drifting import _filter, _timeline
from mallowrank.inference.scores.presenting._positions import Positions
from simulated_games import results_of, sides

# The scores of three items with a mean of 0, on a grid in an orthonormal basis.
_AXIS = np.linspace(-7, 7, 281)
_BASIS = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])
GRID = np.stack(np.meshgrid(_AXIS, _AXIS), axis=-1).reshape(-1, 2) @ _BASIS


def chance_of(leads, lapse):
    return lapse + (1 - 2 * lapse) * expit(leads)


def log_chance_of(result, leads, noise):
    wins = chance_of(leads, noise.lapse)
    odds = {1: wins, 0: 1 - wins, 0.5: noise.ties * np.sqrt(wins * (1 - wins))}
    return np.log(odds[result] / sum(odds.values()))


def by_quadrature(rows, belief):
    """Each grid point's posterior probability, at the fit's own σ, ε and ν."""
    logs = -(GRID**2).sum(axis=1) / (2 * belief.spread**2)
    for first, second, result, count in rows:
        logs += count * log_chance_of(result, GRID[:, first] - GRID[:, second], belief.noise)
    masses = np.exp(logs - logs.max())
    return masses / masses.sum()


@pytest.mark.parametrize(
    "rows",
    [
        [(0, 1, 1, 1), (1, 2, 1, 1), (0, 2, 1, 1)],
        [(0, 1, 1, 7), (0, 1, 0, 3), (1, 2, 1, 5), (1, 2, 0, 4), (0, 2, 1, 2)],
        [(0, 1, 1, 20), (0, 1, 0.5, 9), (0, 1, 0, 12), (1, 2, 1, 14), (1, 2, 0.5, 6), (1, 2, 0, 5)],
        # The first two are known far better against each other than against the third.
        [(0, 1, 1, 1500), (0, 1, 0, 500), (1, 2, 1, 1), (0, 2, 0, 1)],
    ],
)
def test_three_items_agree_with_quadrature(rows):
    first, second, results, counts = zip(*rows, strict=True)
    best = mr.estimate(mr.Games(first, second, results, weights=counts), activity=False)
    belief = best._belief
    masses = by_quadrature(rows, belief)
    means = masses @ GRID
    covariance = (masses * (GRID - means).T) @ (GRID - means)
    deviations = np.sqrt(covariance.diagonal())
    assert np.abs((belief.scores - means) / deviations).max() < 0.15
    assert belief.covariance == pytest.approx(covariance, abs=0.15 * covariance.max())
    for a, b in ((0, 1), (1, 2), (2, 0)):
        expected = masses @ chance_of(GRID[:, a] - GRID[:, b], belief.noise.lapse)
        assert best.chance(a, b) == pytest.approx(expected, abs=0.012)
    # Doubt about the scale comes on top, and the reference has none.
    whole = np.sqrt(covariance.diagonal() + belief.scale_variances)
    for item, (low, high) in best.score_intervals(0.95).items():
        assert (high - low) / 2 == pytest.approx(1.96 * whole[item], rel=0.08)


@pytest.mark.parametrize(("swapped", "interval"), [(0.035, (0, 1)), (0.015, (0, 0))])
def test_each_tail_of_a_position_interval_holds_half_of_the_rest(swapped, interval):
    scores = np.array([1, -1]) * norm.isf(swapped)
    covariance = np.array([[1.0, -1.0], [-1.0, 1.0]])
    none = np.zeros(2)
    belief = Belief(scores, np.ones(2), covariance, none, None, Noise(0, 0), 1.0, none, None)
    firsts, lasts = Positions(belief, np.zeros(2, dtype=int), False, 0).intervals(0.95, False)
    assert (firsts[0], lasts[0]) == interval


def test_effects_agree_with_logistic_regression():
    rng = np.random.default_rng(0)
    first, second = sides(rng, 4, 20_000)
    values = rng.standard_normal((20_000, 2)) * [1, 300] + [1, 0]
    design = np.column_stack([np.eye(4)[first, 1:] - np.eye(4)[second, 1:], values])
    results = results_of(rng, design @ [0.2, -0.3, 0.4, 0.3, -0.001])
    best = mr.estimate(
        mr.Games(first, second, results, covariates=dict(zip("xy", values.T, strict=True)))
    )
    lapse = best._belief.noise.lapse
    terms = np.zeros(5)
    for _ in range(20):  # Fisher's scoring.
        plain = expit(design @ terms)
        wins = chance_of(design @ terms, lapse)
        rates = (1 - 2 * lapse) * plain * (1 - plain)
        information = (design.T * rates**2 / (wins * (1 - wins))) @ design
        slopes = design.T @ ((results - wins) * rates / (wins * (1 - wins)))
        terms += np.linalg.solve(information, slopes)
    errors = np.sqrt(np.linalg.inv(information).diagonal())[3:]
    assert np.abs(([*best.effects.values()] - terms[3:]) / errors).max() < 0.3
    reaches = np.diff([*best.effect_intervals().values()]).ravel() / 2
    assert (reaches >= 1.9 * errors).all()
    expected = chance_of(terms[0] + terms[3:] @ [2, 100], lapse)
    assert best.chance(1, 0, {"x": 2, "y": 100}) == pytest.approx(expected, abs=0.003)


def timeline_of(rng, items, count, games=1):
    pairs = np.column_stack(sides(rng, items, count)).astype(np.int32)
    times = np.sort(rng.integers(12, size=count)) / 11
    return _timeline.Timeline(
        pairs, rng.multinomial(games, [0.5, 0.2, 0.3], count).astype(float), times
    )


def prior_covariance(times, drift):
    gaps = np.abs(times[:, None] - times)
    return drift.base_spread**2 + drift.form_spread**2 * np.exp(-gaps / drift.fading)


def test_smoothing_agrees_with_a_dense_gaussian_process():
    """Given its sites, each item's scores are a plain Gaussian regression."""
    timeline = timeline_of(np.random.default_rng(1), 4, 60)
    drift = _filter.Drift(0.6, 0.9, 0.3, 0.5)
    memory = _filter.Memory.of(60)
    for _ in range(40):
        states = _filter.go_forward(timeline, np.full(60, 0.2), drift, 4, memory)[1]
        _filter.go_back(timeline, drift, 4, memory)
    for item in range(4):
        is_own = timeline.sides == item
        prior = prior_covariance(np.append(timeline.times[is_own.any(axis=1)], 1.0), drift)
        precisions, pulls = np.vstack([memory.sites[is_own], [0, 0]]).T
        covariance = np.linalg.solve(np.eye(len(prior)) + prior * precisions, prior)
        expected = np.column_stack([covariance @ pulls, covariance.diagonal()])
        assert memory.scores[is_own] == pytest.approx(expected[:-1], abs=1e-6)
        assert states[item, :2].sum() == pytest.approx(expected[-1, 0], abs=1e-6)


@pytest.mark.parametrize("games", [1, 3])
def test_the_filter_agrees_with_sampling_from_the_prior(games):
    rng = np.random.default_rng(2)
    timeline = timeline_of(rng, 4, 10, games)
    drift = _filter.Drift(0.6, 0.9, 0.3, 0.5)
    prior = prior_covariance(np.append(timeline.times, 1.0), drift)
    paths = rng.multivariate_normal(np.zeros(11), prior, size=(4, 100_000))
    weights = np.ones(100_000)
    for game, (winner, loser) in enumerate(timeline.sides):
        leads = paths[winner, :, game] - paths[loser, :, game] + 0.2
        for result, count in zip((1, 0.5, 0), timeline.results[game], strict=True):
            weights *= np.exp(count * log_chance_of(result, leads, Noise(0.0, drift.ties)))
    logs, states = _filter.go_forward(timeline, np.full(10, 0.2), drift, 4, _filter.Memory.of(0))
    assert logs.sum() == pytest.approx(np.log(weights.mean()), abs=0.3)
    means = paths[:, :, -1] @ weights / weights.sum()
    assert states[:, :2].sum(axis=1) == pytest.approx(means, abs=0.12)
