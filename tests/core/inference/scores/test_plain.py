"""The plain model, beside a general optimizer and a published fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import mallowrank as mr
from simulated_games import results_of, sides


@pytest.mark.parametrize("ties", [0.0, 0.8])
@pytest.mark.parametrize("seed", range(3))
def test_it_has_the_most_likelihood(seed, ties):
    rng = np.random.default_rng(seed)
    first, second = sides(rng, 6, 400)
    values = rng.standard_normal((400, 2)) + np.array([3, 0])
    weights = rng.integers(4, size=400)
    results = results_of(rng, (first - second) / 3 + values @ [0.2, -0.5], ties)

    def loss(terms):
        leads = terms[first] - terms[second] + values @ terms[6:8]
        tie = np.exp(terms[8]) if ties else 0.0
        odds = np.array([np.exp(-leads / 2), np.full(400, tie), np.exp(leads / 2)])
        chances = odds[(2 * results).astype(int), range(400)] / odds.sum(axis=0)
        return terms[:6].sum() ** 2 - weights @ np.log(chances)

    terms = minimize(loss, np.zeros(9)).x
    covariates = dict(zip("xy", values.T, strict=True))
    games = mr.Games(first, second, results, covariates=covariates, weights=weights)
    best = mr.estimate(games, model="plain")
    found = [*(best.scores[item] for item in range(6)), *best.effects.values()]
    assert found == pytest.approx(terms[:8], abs=5e-4)
    assert best.settings["ties"] == pytest.approx(np.exp(terms[8]) if ties else 0, abs=5e-4)
    assert (best.status, best.notes, best.settings["lapse"]) == ("complete", [], 0)


def test_it_gives_the_published_home_effect_in_baseball(real_data):
    """The figures are those of the R package BradleyTerry2."""
    table = pd.read_csv(real_data / "games/baseball.csv")
    rows = table.melt(["home.team", "away.team"])
    games = mr.Games(
        rows["home.team"],
        rows["away.team"],
        rows.variable == "home.wins",
        covariates={"home": np.ones(len(rows))},
        weights=rows.value,
    )
    best = mr.estimate(games, model="plain")
    low, high = best.effect_intervals()["home"]
    assert (best.effects["home"], (high - low) / 3.92) == pytest.approx((0.302, 0.131), abs=5e-4)


def test_an_item_that_never_lost_stays_finite_and_is_told():
    best = mr.estimate(mr.Games([*"abbc"], [*"bccb"], [1, 1, 1, 1]), model="plain")
    assert best.order == [*"abc"]
    assert np.isfinite(best.to_pandas().score_high).all()
    assert "never lost" in best.notes[0]
    assert mr.estimate(mr.Games([*"ab"], [*"bc"], [0.5, 0.5]), model="plain").notes == []


def test_an_unknown_model_is_refused():
    with pytest.raises(mr.InputError, match=r"model.*full.*plain"):
        mr.estimate(mr.Pairwise([[0, 1], [1, 0]]), model="elo")
