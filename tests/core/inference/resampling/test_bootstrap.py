import signal
from collections import Counter

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.inference.resampling import _bootstrap

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
VOTES = mr.Mallows(range(14), 0.3).sample(12, rng=0)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(_bootstrap, "_LEAST_SHARED_SECONDS", 0)
    one, three = (mr.bootstrap(VOTES, 60, threads=threads) for threads in (1, 3))
    assert one.to_table() == three.to_table() != mr.bootstrap(VOTES, 60, seed=1).to_table()
    assert (one.agreement_p, one.proved, one.resampled) == (three.agreement_p, 60, "12 judges")
    shares = np.array(list(one.rank_probabilities.values()))
    assert np.allclose([shares.sum(axis=0), shares.sum(axis=1)], 1)


def test_two_items_follow_the_binomial_law():
    """7 of 11 prefer a: it loses a resample with chance 0.173, as counts, rows or comparisons."""
    orders = [["a", "b"], ["b", "a"]]
    for data in (
        mr.Rankings.from_orders(orders, weights=[7, 4]),
        mr.Rankings.from_orders(7 * orders[:1] + 4 * orders[1:], weights=[0.3] * 11),
        mr.Pairwise([[0, 7], [4, 0]], "ab"),
    ):
        spread = mr.bootstrap(data, 1500, threads=1)
        assert spread.rank_probabilities["a"][1] == pytest.approx(0.173, abs=0.03)
        assert spread.agreement_p == pytest.approx(0.549, abs=0.11)
        assert (spread.intervals(0.5)["a"], spread.intervals()["a"]) == ((0, 0), (0, 1))


def test_huge_counts_are_not_expanded():
    orders = [list("abc"), list("cba")]
    clear, even = (
        mr.bootstrap(mr.Rankings.from_orders(orders, weights=[10**12 + lead, 10**12]), 100)
        for lead in (10**8, 10)
    )
    assert (clear.intervals()["a"], even.intervals()["a"]) == ((0, 0), (0, 2))
    assert clear.agreement_p < 0.01 < 0.5 < even.agreement_p


def test_unseen_items_spread_evenly_and_rare_ones_widely():
    orders = [[*range(10), *(["rare"] if at < 2 else []), *range(10, 20)] for at in range(40)]
    spread = mr.bootstrap(mr.Rankings.from_orders(orders, [*range(20), "rare", "unseen"]), 1000)
    assert np.abs(np.cumsum(spread.rank_probabilities["unseen"] - 1 / 22)).max() < 0.05
    first, last = spread.intervals()["rare"]
    assert last - first > 9


def test_equal_orders_are_equally_likely():
    """Eight orders follow a > b and a > c, and a leads in six of them."""
    wins = mr.Pairwise([[0, 99, 99, 0], [0] * 4, [0] * 4, [0] * 4], "abcd")
    shares = mr.bootstrap(wins, 1500, threads=1).rank_probabilities
    assert shares["a"] == pytest.approx([0.75, 0.25, 0, 0], abs=0.04)
    assert shares["b"] == pytest.approx([0, 0.25, 0.375, 0.375], abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["complete", "subset", "top", "pairs"])
def test_by_simulation(kind):
    """Intervals cover the truth, and judges with no common order seldom seem to agree."""
    rng, tally = np.random.default_rng(0), Counter()
    for theta in [0.7] * 4 + [0.0] * 8:
        orders = mr.Mallows(range(7), theta).sample(200 if kind == "pairs" else 25, rng=rng).orders
        kept = {"complete": 7, "subset": 4, "top": 3, "pairs": 2}[kind]
        seen = [
            o[:kept] if kind == "top" else [o[i] for i in sorted(rng.permutation(7)[:kept])]
            for o in orders
        ]
        data = mr.Rankings.from_orders(
            seen, range(7), unranked="bottom" if kind == "top" else "ignore"
        )
        spread = mr.bootstrap(
            data.pairwise() if kind == "pairs" else data, 100 if theta else 1, threads=1
        )
        tally[theta, "agree"] += spread.agreement_p <= 0.05
        tally[theta, "covered"] += sum(
            a <= item <= b for item, (a, b) in spread.intervals().items()
        )
    assert tally[0.7, "covered"] >= 26
    assert tally[0.7, "agree"] == 4
    assert tally[0.0, "agree"] <= 2


def test_sparse_data_is_resampled_as_lists():
    chain = np.repeat(np.arange(400), 30)
    spread = mr.bootstrap(mr.Pairwise.from_pairs(chain, chain + 1), 10)
    assert spread.intervals()[123] == (123, 123)


def test_a_limit_or_ctrl_c_gives_fewer_resamples_and_says_so():
    with pytest.warns(mr.InputWarning, match="only 1 resamples"):
        assert mr.bootstrap(VOTES, time_limit=0).status == "time_limit"
    sent = []

    def interrupt(done, _):
        if not sent:
            sent.append(done)
            signal.raise_signal(signal.SIGINT)

    spread = mr.bootstrap(VOTES, 10**6, progress=interrupt)
    assert spread.status == "interrupted"
    assert sent[0] - 2 <= spread.resamples < 10**6


def test_what_cannot_be_resampled_says_why():
    with pytest.raises(mr.InputError, match="not counts"):
        mr.bootstrap(mr.Pairwise([[0, 0.7], [0.3, 0]]))
    with pytest.warns(mr.InputWarning, match="3 judges are too few"):
        mr.bootstrap(mr.Rankings.from_orders(3 * [[0, 1]]), 5)


@pytest.mark.slow
def test_a_matrix_summed_from_random_ballots_seldom_seems_to_agree():
    rng = np.random.default_rng(1)
    sums = (mr.Mallows(range(10), 0.0).sample(20, rng=rng).pairwise().matrix for _ in range(60))
    found = [mr.bootstrap(mr.Pairwise(matrix), 1, threads=1) for matrix in sums]
    assert sum(spread.agreement_p <= 0.05 for spread in found) <= 7
    assert "the sum of 20 complete ballots" in repr(found[0])
    assert mr.bootstrap(VOTES.pairwise(), 1).agreement_p == 0.005


def test_other_counts_carry_a_caveat_and_single_games_do_not():
    winners, losers = list("aabc"), list("bcca")
    (noise,) = mr.bootstrap(mr.Pairwise.from_pairs(winners, losers), 1).notes
    assert noise.endswith("so this order may be noise.")
    _, note = mr.bootstrap(mr.Pairwise.from_pairs(winners, losers, [3, 1, 2, 2]), 1).notes
    assert "If they were summed from ballots, p is too small" in note


def test_leagues_that_never_meet_may_stand_in_any_order():
    data = mr.Rankings.from_orders(20 * [list("abcd"), list("xyz")])
    spread = mr.bootstrap(data, 50)
    assert (spread.intervals()["a"], spread.intervals()["d"]) == ((0, 3), (3, 6))
    assert spread.intervals()["y"] == (1, 5)
    assert "2 groups that never meet: {a, b, c and 1 more}, {x, y, z}" in spread.notes[0]


@pytest.mark.parametrize(("theta", "is_noted"), [(0.02, True), (0.06, True), (0.8, False)])
def test_weak_agreement_says_that_the_ends_are_too_narrow(theta, is_noted):
    for seed in range(3):
        notes = mr.bootstrap(mr.Mallows(range(15), theta).sample(15, rng=seed), 100).notes
        assert any("too narrow at the ends" in note for note in notes) == is_noted


def test_the_games_of_one_judge_are_resampled_and_shuffled_together():
    """Each judge has an order of their own, and repeats it. Between them there is only noise."""
    first, second = np.repeat(np.triu_indices(5, 1), 10, axis=1)
    verdicts = {"by judge": [], "singly": []}
    for seed in range(20):
        ranks = mr.Mallows(range(5), 0.0).sample(12, rng=seed).ranks
        results = (ranks[:, first] < ranks[:, second]).ravel()
        rows = (np.tile(first, 12), np.tile(second, 12), results)
        for name, judges in (("by judge", np.repeat(range(12), 100)), ("singly", None)):
            found = mr.bootstrap(mr.Games(*rows, judges), 60, threads=1)
            widest = max(last - first for first, last in found.intervals().values())
            verdicts[name].append((found.agreement_p < 0.05, widest == 4))
    false_alarms, wide = np.sum(verdicts["by judge"], axis=0)
    assert false_alarms <= 3
    assert wide >= 16
    assert np.sum(verdicts["singly"], axis=0)[0] >= 15
