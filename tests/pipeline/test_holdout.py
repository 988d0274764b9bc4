import numpy as np
import pandas as pd
import pytest

import mallowrank as mr
from made_up import ranking_of, splits_of_one_file
from mallowrank.base._choices import METHOD_HOMES
from mallowrank_pipeline._holdout import split
from mallowrank_pipeline._regimes import holdout
from mallowrank_pipeline.report.comparing._estimates import mean_of
from runs import ROOT, experiments, rows

LUNCH = mr.read(ROOT / "examples/lunch.soc")
GAMES = mr.Pairwise.from_pairs(range(50), range(1, 51))
COUNTS = mr.Pairwise([[0, 5, 2], [1, 0, 7], [3, 2, 0]])


def matrix(data):
    return data.matrix if isinstance(data, mr.Pairwise) else data.pairwise().matrix


@pytest.mark.parametrize(("data", "share"), [(LUNCH, 2 / 9), (GAMES, 0.2), (COUNTS, 0.2)])
def test_a_random_split_loses_and_repeats_nothing(data, share):
    learnt, tested = split(np.random.default_rng(0), data)
    assert learnt.items == tested.items == data.items
    assert np.array_equal(matrix(learnt) + matrix(tested), matrix(data))
    assert matrix(tested).sum() == pytest.approx(share * matrix(data).sum())


def test_a_split_in_order_learns_only_from_earlier_games():
    starts = set()
    for seed in range(20):
        parts = split(np.random.default_rng(seed), GAMES, in_order=True)
        learnt, tested = (np.flatnonzero(part.matrix.sum(axis=1)).tolist() for part in parts)
        assert (learnt + tested, len(tested)) == ([*range(len(learnt) + 10)], 10)
        starts.add(len(learnt))
    assert min(starts) >= 20
    assert len(starts) > 5


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (COUNTS, {"in_order": True}, "a matrix does not say when"),
        (mr.Pairwise([[0, 0.6], [0.4, 0]]), {}, "does not hold counts"),
        (mr.Rankings.from_orders([["a", "b"]]), {}, "at least two"),
        (LUNCH, {"test_share": 20}, "between 0 and 1"),
    ],
)
def test_what_cannot_be_split_says_why(data, options, cause):
    with pytest.raises(mr.InputError, match=cause):
        split(np.random.default_rng(0), data, **options)


def coin_flips(rng):
    """As in a table of winners and losers, where the winners get the first numbers."""
    sides = np.array([rng.choice(40, 2, replace=False) for _ in range(50)])
    return mr.Pairwise.from_pairs(*([f"p{side}" for side in column] for column in sides.T))


def sorted_leaderboard(rng):
    ranks = rng.random((3, 12))
    return mr.Rankings.from_ranks(ranks[:, ranks.mean(axis=0).argsort()], items="abcdefghijkl")


def sorted_ratings(rng):
    ranks = rng.integers(2, size=(3, 12))
    return mr.Rankings.from_ranks(ranks[:, ranks.mean(axis=0).argsort()])


def short_lists(rng):
    lists = [[f"p{item}" for item in rng.choice(30, 3, replace=False)] for _ in range(12)]
    return mr.Rankings.from_orders(lists, unranked="bottom")


def sorted_counts(rng):
    counts = rng.poisson(0.3, (12, 12))
    order = (counts.sum(axis=0) - counts.sum(axis=1)).argsort()
    return mr.Pairwise(counts[np.ix_(order, order)])


def orders_of_every_method(data):
    yield "as numbered", data.items
    yield "estimate", mr.estimate(data).order
    if isinstance(data, mr.Rankings):
        listed = [item for group in data.orders[0] for item in np.atleast_1d(group).tolist()]
        yield "first ballot", list(dict.fromkeys([*listed, *data.items]))
    for method in METHOD_HOMES:
        if method != "rrf" or isinstance(data, mr.Rankings):
            yield method, mr.consensus(data, method, node_limit=200, work_limit=1).order


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
@pytest.mark.parametrize(
    "noise", [coin_flips, sorted_leaderboard, sorted_ratings, short_lists, sorted_counts]
)
def test_on_pure_noise_every_method_is_wrong_half_the_time(noise):
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(200):
        instance = holdout(rng, noise(rng))
        tested = mr.Pairwise(matrix(instance.heldout), instance.heldout.items)
        orders = orders_of_every_method(instance.data)
        if total := tested.matrix.sum():
            errors.append({name: tested.cost(order) / total for name, order in orders})
    errors = pd.DataFrame(errors)
    assert ((errors.mean() - 0.5).abs() / errors.sem()).max() < 3.5


@pytest.mark.parametrize("data", [LUNCH, GAMES, COUNTS])
def test_renumbering_keeps_each_preference_under_the_files_names(data):
    instance = holdout(np.random.default_rng(3), data)
    places = [data.items.index(name) for name in instance.names]
    assert places != sorted(places)
    whole = matrix(instance.data) + matrix(instance.heldout)
    assert np.array_equal(whole, matrix(data)[np.ix_(places, places)])


@pytest.mark.parametrize("in_order", [False, True])
def test_intervals_allow_for_splits_that_overlap(in_order):
    """Two fixed, equally good orders: the games on which they differ are coin flips."""
    rng, corrected, plain = np.random.default_rng(1), [], []
    for _ in range(100):
        first_wins = rng.random(200) < 0.5
        data = mr.Pairwise.from_pairs(1 - first_wins, 1 * first_wins)
        tested = (split(rng, data, in_order=in_order)[1] for _ in range(20))
        differences = np.array([part.cost([0, 1]) - part.cost([1, 0]) for part in tested])
        cell = splits_of_one_file({"a": differences, "b": 0 * differences}, in_order=in_order)
        for covered, estimate in (
            (corrected, ranking_of([cell], "heldout_error").difference("a", "b")),
            (plain, mean_of(differences)),
        ):
            covered.append(estimate.low <= 0 <= estimate.high)
    assert np.mean(corrected) >= 0.9
    assert np.mean(plain) < 0.75


@pytest.mark.slow
def test_the_regime_scores_each_method_on_the_other_part(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import mallowrank\ndef backwards(data): return mallowrank.estimate(data).order[::-1]"
    )
    command = [
        "regime=holdout",
        f"files={ROOT / 'examples/tasting.csv'}",
        "methods=[backwards,estimate,exact]",
        "+method.backwards._target_=mine.backwards",
    ]
    assert "held-out error" in experiments(tmp_path, *command, "workers=0", "output_dir=a")
    errors = pd.DataFrame(rows(tmp_path / "a")).pivot(
        index="replication", columns="method", values="heldout_error"
    )
    assert np.allclose(errors.backwards + errors.estimate, 1)
    assert errors.estimate.nunique() > 3
    assert errors.estimate.mean() < 0.35
    page = (tmp_path / "a/report.html").read_text()
    # The sentence names the best method, and those that are not shown to be worse.
    verdict = page.partition("Predicts held-out data best: ")[2].partition(".")[0]
    assert ("estimate" in verdict, "backwards" in verdict) == (True, False)
    assert (tmp_path / "a/figures/heldout.png").exists()
    experiments(tmp_path, *command, "workers=2", "report=false", "output_dir=b")
    assert rows(tmp_path / "a") == rows(tmp_path / "b")


def test_a_judges_games_stay_on_one_side_of_a_split():
    games = mr.Games(range(60), range(1, 61), np.ones(60), judges=np.arange(60) // 6)
    for seed in range(10):
        tested = split(np.random.default_rng(seed), games)[1]
        assert isinstance(tested, mr.Games)
        assert sorted(tested.matrix.sum(axis=1)[:60].reshape(10, 6).sum(axis=1)) == [0] * 8 + [6, 6]


def test_a_split_in_order_follows_the_times_and_hands_them_on():
    games = mr.Games(range(50), range(1, 51), np.ones(50), times=-np.arange(50))
    parts = split(np.random.default_rng(0), games, in_order=True)
    learnt, tested = (np.flatnonzero(part.matrix.sum(axis=1)) for part in parts)
    assert learnt.min() == tested.max() + 1
    assert mr.estimate(parts[0]).history(49)["time"][0].as_py() == -49


def test_both_parts_of_a_shared_win_stay_on_one_side_of_a_split():
    games = mr.Games(range(0, 40, 2), range(1, 40, 2), [0.25] * 20)
    for part in split(np.random.default_rng(0), games):
        assert set((part.matrix + part.matrix.T).ravel()) == {0, 1}
