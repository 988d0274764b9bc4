import signal

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import kendalltau

import mallowrank as mr
from mallowrank.data._access import ballots_of, pairwise_of
from mallowrank.inference.scores.lasting import _fitting, _lasting, _outcomes, _precision
from mallowrank_pipeline._regimes import incomplete_sample, mallows_sample, sparse_games
from rational import mixed_weights


def games(rng, scores, count, lapse=0.0, ties=0.0, activity=None):
    """From the model itself."""
    n = len(scores)
    first = rng.choice(n, count, p=activity)
    second = rng.choice(n, count, p=activity)
    first, second = first[first != second], second[first != second]
    chance = lapse + (1 - 2 * lapse) * expit(scores[first] - scores[second])
    tie_odds = ties * np.sqrt(chance * (1 - chance))
    won, drawn = rng.random((2, len(first))) < [chance, tie_odds / (1 + tie_odds)]
    return pairwise_of(*np.where(won, [first, second], [second, first]), None, (*range(n),), drawn)


def coverage(instance):
    """The share of positions covered, and whether the simultaneous intervals all hold."""
    truth, best = getattr(instance.truth, "center", instance.truth), mr.estimate(instance.data)
    each, jointly = (
        [spans[item][0] <= position <= spans[item][1] for position, item in enumerate(truth)]
        for spans in (best.intervals(), best.intervals(simultaneous=True))
    )
    return np.mean(each), all(jointly)


@pytest.mark.parametrize("judges", ["mallows", "plackett_luce"])
@pytest.mark.parametrize("observed", ["top_k", "subset", "ratings", "pairs"])
def test_position_intervals_cover_on_incomplete_ballots(judges, observed):
    rng = np.random.default_rng(0)
    found = [coverage(incomplete_sample(rng, 15, 0.3, 60, judges, observed, 4)) for _ in range(20)]
    assert (np.mean(found, axis=0) >= [0.93, 0.9]).all()


@pytest.mark.parametrize(("n", "theta", "judges"), [(20, 0.03, 100), (30, 0.5, 8)])
def test_position_intervals_cover_on_complete_ballots(n, theta, judges):
    rng = np.random.default_rng(1)
    found = [coverage(mallows_sample(rng, n, theta, judges)) for _ in range(20)]
    assert (np.mean(found, axis=0) >= [0.93, 0.9]).all()


@pytest.mark.slow
@pytest.mark.parametrize("n", [200, 1200])
@pytest.mark.parametrize("noise", ["flips", "skill"])
def test_position_intervals_cover_on_sparse_games(n, noise):
    rng = np.random.default_rng(2)
    found = [coverage(sparse_games(rng, n, 10, 0.1, noise)) for _ in range(10)]
    assert (np.mean(found, axis=0) >= [0.93, 0.9]).all()


@pytest.mark.parametrize(
    ("n", "count", "samples"), [(12, 200, 40), (20, 20_000, 20), (1200, 12_000, 1)]
)
def test_score_intervals_cover_but_are_not_wide(n, count, samples):
    rng, covered = np.random.default_rng(3), []
    for _ in range(samples):
        scores = rng.standard_normal(n)
        spans = mr.estimate(games(rng, scores, count, ties=0.5)).score_intervals(0.9)
        covered += [low <= scores[i] - scores.mean() <= high for i, (low, high) in spans.items()]
    assert 0.85 <= np.mean(covered) <= 0.96


def test_chances_match_the_truth_under_lapses_and_ties():
    rng = np.random.default_rng(4)
    scores = 3 * rng.standard_normal(20)
    best = mr.estimate(games(rng, scores, 200_000, lapse=0.08, ties=1.0))
    found = np.array([[best.chance(a, b) for b in range(20)] for a in range(20)])
    assert np.abs(found - 0.08 - 0.84 * expit(scores[:, None] - scores)).max() < 0.03
    assert np.allclose(found + found.T, 1)


def test_chances_from_few_games_are_calibrated():
    rng = np.random.default_rng(5)
    scores = 1.5 * rng.standard_normal(400)
    best, pairs = mr.estimate(games(rng, scores, 1200)), rng.integers(400, size=(5000, 2))
    said = np.array([best.chance(a, b) for a, b in pairs.tolist()])
    true = expit(scores[pairs[:, 0]] - scores[pairs[:, 1]])
    assert true[said > 0.7].mean() == pytest.approx(said[said > 0.7].mean(), abs=0.04)


def test_it_is_nearer_the_truth_than_the_cheapest_order():
    instance = sparse_games(np.random.default_rng(6), 200, 10, 0.1, "skill")
    ours, cheapest = mr.estimate(instance.data), mr.consensus(instance.data, work_limit=100)
    distances = [mr.kendall_distance(found.order, instance.truth) for found in (ours, cheapest)]
    assert distances[0] < 0.85 * distances[1]


@pytest.mark.parametrize(("noise", "lapse"), [("flips", 0.08), ("skill", 0.0)])
def test_a_lapse_rate_is_kept_only_where_sparse_games_show_one(noise, lapse):
    instance = sparse_games(np.random.default_rng(6), 200, 10, 0.1, noise)
    assert mr.estimate(instance.data).settings["lapse"] == pytest.approx(lapse, rel=0.3)


def test_opposed_camps_of_games_are_not_taken_for_lapses():
    wins = np.where(np.arange(8)[:, None] < np.arange(8), 700, 300) * (1 - np.eye(8))
    first, second = np.nonzero(wins)
    best = mr.estimate(mr.Games(first, second, np.ones(56), weights=wins[first, second]))
    assert best.settings["lapse"] == 0
    assert best.scores[0] - best.scores[7] < 2


def test_one_lucky_win_does_not_make_a_champion():
    wins = np.zeros((7, 7))
    wins[:6, :6] = np.where(np.arange(6)[:, None] < np.arange(6), 16, 4)
    wins[6, 2] = 1
    best = mr.estimate(mr.Pairwise(wins), activity=False)
    assert (best.order[0], best.comparisons[6], best.comparisons[0]) == (0, 1, 100)
    assert best.intervals()[6][1] >= 5


@pytest.mark.parametrize("judges", [20, 500, 1e6, 1e15])
@pytest.mark.parametrize("n", [2, 5, 30])
def test_unanimous_judges_settle_every_position(n, judges):
    best = mr.estimate(mr.Rankings.from_orders([range(n - 1, -1, -1)], weights=[judges]))
    assert best.intervals() == {n - 1 - at: (at, at) for at in range(n)}
    assert (best.order, best.status) == ([*range(n - 1, -1, -1)], "complete")


def test_a_long_ladder_of_heavy_pairs_is_climbed():
    rungs = np.repeat(np.arange(199, 0, -1), 30)
    assert mr.estimate(mr.Pairwise.from_pairs(rungs, rungs - 1)).order == [*range(199, -1, -1)]


def test_any_weights_give_finite_figures_that_agree():
    rng = np.random.default_rng(7)
    for _ in range(60):
        best = mr.estimate(mr.Pairwise(mixed_weights(rng, rng.integers(1, 8))))
        table = best.to_pandas()
        assert np.isfinite(table.to_numpy(float)).all()
        assert table.score.is_monotonic_decreasing
        assert table.position.between(table.interval_first, table.interval_last).all()


def test_groups_that_never_meet_are_named_and_span_every_position():
    data = mr.Rankings.from_orders(30 * [list("abc"), list("xy")], [*"abcxy", "unseen"])
    best = mr.estimate(data)
    spans = {"a": (0, 3), "b": (1, 4), "c": (2, 5), "x": (0, 4), "y": (1, 5), "unseen": (0, 5)}
    assert best.intervals() == best.intervals(simultaneous=True) == spans
    assert "3 groups that never meet: {a, b, c}, {x, y}, {unseen}" in best.notes[0]
    assert best.chance("a", "c") > best.chance("a", "y")


def test_frequent_play_helps_is_told_and_can_be_turned_off():
    rng = np.random.default_rng(8)
    scores = rng.standard_normal(300)
    data = games(rng, scores, 1500, activity=np.exp(scores) / np.exp(scores).sum())
    on, off = mr.estimate(data), mr.estimate(data, activity=False)
    taus = [kendalltau([best.scores[i] for i in range(300)], scores)[0] for best in (on, off)]
    assert taus[0] > taus[1] + 0.1
    assert ["--no-activity" in " ".join(best.notes) for best in (on, off)] == [True, False]
    assert mr.estimate(games(rng, scores, 6000)).notes == []


@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
def test_overlaps_and_comparisons_equal_their_definitions(unranked):
    rng = np.random.default_rng(9)
    ranks = np.where(rng.random((50, 7)) < 0.3, np.nan, rng.integers(5, size=(50, 7)))
    data = mr.Rankings.from_ranks(ranks, unranked=unranked)
    listed, placed = (
        ~np.isnan(ranks),
        np.nan_to_num(ranks, nan=9) if unranked == "bottom" else ranks,
    )
    results = np.nan_to_num(np.sign(placed[:, None, :] - placed[:, :, None]))
    squares, decided = (results.sum(axis=2) ** 2).sum(axis=1), np.abs(results).sum(axis=(1, 2))
    found = _outcomes._overlaps(ballots_of(data), 7, unranked == "bottom")
    assert found[decided > 0] == pytest.approx(squares[decided > 0] / decided[decided > 0])
    combine = np.logical_or if unranked == "bottom" else np.logical_and
    compared = combine(listed[:, None, :], listed[:, :, None]) & ~np.eye(7, dtype=bool)
    assert mr.estimate(data).comparisons == dict(enumerate(compared.sum(axis=(0, 2))))


def test_a_matrix_summed_from_ballots_is_not_taken_as_separate_games():
    votes = mr.Mallows(range(20), 0.02).sample(30, rng=0)
    summed = mr.estimate(votes.pairwise())
    assert "the sum of that many complete ballots" in summed.notes[0]
    widths = [np.diff(list(b.intervals().values())).mean() for b in (summed, mr.estimate(votes))]
    assert widths[0] == pytest.approx(widths[1], rel=0.1)
    assert "not whole numbers" in mr.estimate(mr.Pairwise([[0, 0.7], [0.3, 0]])).notes[0]


def test_the_ways_for_many_items_agree_with_those_for_few(monkeypatch):
    rng = np.random.default_rng(10)
    data = games(rng, rng.standard_normal(140), 3000)
    few = mr.estimate(data).to_pandas().set_index("item")
    monkeypatch.setattr(_precision, "_MOST_ITEMS_SOLVED_DIRECTLY", 0)
    monkeypatch.setattr(_lasting, "MOST_ITEMS_WITH_COVARIANCE", 0)
    change = (mr.estimate(data).to_pandas().set_index("item") - few).abs()
    assert change.score.max() < 0.01
    assert change.score_low.max() < 0.05
    assert change.interval_last.mean() < 4


def test_a_seed_repeats_and_moves_no_score():
    data = mr.Mallows(range(40), 0.1).sample(10, rng=0)
    first, again, other = (mr.estimate(data, seed=seed) for seed in (1, 1, 2))
    assert first.to_table() == again.to_table()
    assert first.scores == other.scores


def test_a_limit_or_ctrl_c_gives_the_scores_so_far_and_says_so(monkeypatch):
    data, follow = mr.Mallows(range(10), 1.0).sample(50, rng=0), _fitting._follow
    late = mr.estimate(data, time_limit=0)
    assert (late.status, late.order) == ("time_limit", [*range(10)])
    assert "stopped early by the time limit" in late.notes[0]

    def interrupt(*arguments):
        signal.raise_signal(signal.SIGINT)
        follow(*arguments)

    monkeypatch.setattr(_fitting, "_follow", interrupt)
    assert mr.estimate(data).status == "interrupted"


def test_bad_arguments_are_named():
    best = mr.estimate(mr.Pairwise([[0, 2], [1, 0]], "ab"))
    with pytest.raises(mr.InputError, match="'c' is not among the items"):
        best.chance("a", "c")
    with pytest.raises(mr.InputError, match="level must be between"):
        best.intervals(95)
    with pytest.raises(mr.InputError, match="must be Rankings or Pairwise"):
        mr.estimate([["a", "b"]])


def test_strays_are_listed_apart_and_leave_the_main_group_its_positions():
    data = mr.Rankings.from_orders(200 * [list("abc")] + 9 * [list("xy")])
    best = mr.estimate(data)
    assert (best.order, best.strays) == (list("abcxy"), list("xy"))
    assert best.intervals() == {"a": (0, 0), "b": (1, 1), "c": (2, 2), "x": (0, 4), "y": (0, 4)}
    assert "Positions count within the main group" in best.notes[0]


def test_an_item_that_was_never_compared_may_be_anywhere():
    best = mr.estimate(mr.Rankings.from_orders(200 * [list("abc")], [*"abc", "unseen"]))
    assert (best.strays, best.intervals()["a"]) == ([], (0, 1))


def test_more_evidence_makes_it_surer():
    for wins in (1e3, 1e5, 1e7):
        best = mr.estimate(mr.Pairwise([[0, wins], [wins / 100, 0]]))
        assert best.chance(0, 1) == pytest.approx(100 / 101, abs=0.005)
        assert best.intervals() == {0: (0, 0), 1: (1, 1)}


@pytest.mark.parametrize("games_per_pair", [100, 10_000, 10**7])
@pytest.mark.parametrize("spread", [0.3, 3])
def test_heavy_round_robins_settle_near_the_truth(games_per_pair, spread):
    rng = np.random.default_rng(11)
    scores = spread * rng.standard_normal(12)
    first, second = np.triu_indices(12, 1)
    chances = expit(scores[first] - scores[second])
    wins = rng.binomial(games_per_pair, chances)
    weights = np.append(wins, games_per_pair - wins)
    results = np.repeat([1, 0], len(wins))
    best = mr.estimate(mr.Games(np.tile(first, 2), np.tile(second, 2), results, weights=weights))
    assert (best.status, best.notes) == ("complete", [])
    found = [best.chance(a, b) for a, b in zip(first, second, strict=True)]
    assert found == pytest.approx(chances, abs=0.003 + games_per_pair**-0.5)


def test_score_intervals_cover_where_some_odds_are_very_long():
    rng = np.random.default_rng(13)
    first, second = np.triu_indices(20, 1)
    results = np.repeat([1, 0], len(first))
    covered = []
    for _ in range(10):
        scores = 3 * rng.standard_normal(20)
        wins = rng.binomial(10**6, expit(scores[first] - scores[second]))
        weights = np.append(wins, 10**6 - wins)
        tallies = mr.Games(np.tile(first, 2), np.tile(second, 2), results, weights=weights)
        spans = mr.estimate(tallies).score_intervals()
        covered += [low <= scores[i] - scores.mean() <= high for i, (low, high) in spans.items()]
    assert np.mean(covered) >= 0.9


def test_a_lopsided_pair_keeps_its_share_of_draws():
    scores = np.array([5.0, 4.0, -4.0, -5.0])
    first, second = np.triu_indices(4, 1)
    wins = expit(scores[first] - scores[second])
    odds = np.array([wins, np.sqrt(wins * (1 - wins)), 1 - wins])
    counts = np.rint(10**6 * odds / odds.sum(axis=0)).ravel()
    results = np.repeat([1, 0.5, 0], len(first))
    best = mr.estimate(mr.Games(np.tile(first, 3), np.tile(second, 3), results, weights=counts))
    assert [best.scores[item] for item in range(4)] == pytest.approx(scores, abs=0.15)


def test_no_item_may_pass_one_whose_scores_lie_wholly_above_its_own():
    rng = np.random.default_rng(12)
    scores = 1.5 * rng.standard_normal(300)
    data = games(rng, scores, 2500, activity=np.exp(scores) / np.exp(scores).sum())
    table = mr.estimate(data).to_pandas()
    table = table[table.comparisons > 0]
    surely_above = (table.score_low.to_numpy() > table.score_high.to_numpy()[:, None]).sum(axis=1)
    assert surely_above.max() > 50
    assert (table.interval_first > surely_above).all()


@pytest.mark.parametrize("shape", ["complete", "partial", "tied"])
def test_a_sample_of_a_long_ballots_pairs_stands_for_them_all(monkeypatch, shape):
    ranks = mr.Mallows(range(600), 0.01).sample(4, rng=0).ranks
    is_hidden = np.random.default_rng(0).random(ranks.shape) < 0.1
    shapes = {"complete": ranks, "partial": np.where(is_hidden, np.nan, ranks), "tied": ranks // 20}
    data = mr.Rankings.from_ranks(shapes[shape])
    whole = mr.estimate(data).to_pandas().set_index("item")
    monkeypatch.setattr(_outcomes, "are_few_and_long", lambda *_: True)
    change = (mr.estimate(data).to_pandas().set_index("item") - whole).abs()
    reach = (whole.score_high - whole.score).mean()
    assert 0 < change.score.mean() < 0.1 * reach
    assert change.score_high.mean() < 0.1 * reach
