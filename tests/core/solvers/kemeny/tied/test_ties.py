import os
from fractions import Fraction
from functools import cache
from itertools import chain, combinations, product

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.data._access import pairwise_of
from mallowrank.solvers import _budget
from mallowrank.solvers.kemeny.tied import _searcher, _solve
from rational import mixed_weights

TIE_COSTS = (0, 0.1, 0.25, 1 / 3, 0.5, 0.7, 1, np.sqrt(0.2))
SCALE = int(os.environ.get("MALLOWRANK_PROOF_SCALE", 1))


@cache
def weak_orders(n):
    return np.array([c for c in product(range(n), repeat=n) if max(c) + 1 == len(set(c))])


def signs(ranks):
    """NaN where a pair is not compared."""
    return np.sign(ranks[..., :, None] - ranks[..., None, :])


def distances(ranks, weights, tiers, tie_cost):
    """From the definition: 1 for a reversed pair, `tie_cost` for one that only one side ties."""
    apart = np.abs(signs(np.atleast_2d(tiers))[:, None] - signs(ranks))
    return ((apart == 2) + tie_cost * (apart == 1)).sum(axis=(2, 3)) @ weights / 2


def tiers_of(best):
    tiers = {item: tier for tier, group in enumerate(best.groups) for item in group}
    return np.array([tiers[item] for item in sorted(tiers)])


def ratings(rng, n, judges, tiers=4, agreement=0.0, missing=0.2):
    ranks = np.floor(tiers * (rng.random((judges, n)) + agreement * np.arange(n) / n))
    return np.where(rng.random((judges, n)) < missing, np.nan, ranks)


def subset_optimum(ranks, tie_cost):
    """By the first group of each set."""
    n, found = ranks.shape[1], signs(ranks)
    wins, ties = (found < 0).sum(axis=0), (found == 0).sum(axis=0)
    members = (np.arange(2**n)[:, None] >> np.arange(n) & 1).astype(float)
    inside = tie_cost * ((members @ wins) * members).sum(axis=1)
    ahead, best = members @ (wins.T + tie_cost * ties), np.zeros(2**n)
    for whole in range(1, 2**n):
        firsts = np.flatnonzero(np.arange(whole + 1) & ~whole == 0)[1:]
        rests = whole ^ firsts
        best[whole] = (inside[firsts] + (ahead[firsts] * members[rests]).sum(1) + best[rests]).min()
    return best[-1]


@pytest.mark.parametrize("unranked", ["ignore", "bottom"])
def test_equals_enumeration(unranked):
    rng = np.random.default_rng(0)
    for case in range(320):
        n, judges, tie_cost = rng.integers(1, 6), rng.integers(1, 7), TIE_COSTS[case % 8]
        ranks = ratings(rng, n, judges, rng.choice([2, 4, 100]))
        weights = [np.ones(judges), rng.random(judges), mixed_weights(rng, 7)[0, -judges:] + 1e-30][
            case % 3
        ]
        data = mr.Rankings.from_ranks(ranks, weights=weights, unranked=unranked)
        ranks = np.nan_to_num(ranks, nan=999) if unranked == "bottom" else ranks
        least = distances(ranks, weights, weak_orders(n), tie_cost).min()
        best = mr.consensus(data, ties=True, tie_cost=tie_cost)
        assert best.optimal
        assert best.order == [item for group in best.groups for item in group]
        found = distances(ranks, weights, tiers_of(best), tie_cost)[0]
        assert [best.cost, best.lower_bound, found] == pytest.approx([least] * 3, rel=1e-10, abs=0)
        early = mr.consensus(data, ties=True, tie_cost=tie_cost, work_limit=0.01)
        assert early.lower_bound <= least * (1 + 1e-10)


def with_draws(wins, draws):
    sides = np.tile(np.nonzero(1 - np.eye(len(wins))), 2)
    half = sides.shape[1] // 2
    amounts = np.append(wins[*sides[:, :half]], draws[*sides[:, :half]])
    return pairwise_of(*sides, amounts, tuple(range(len(wins))), np.arange(2 * half) >= half)


class ExactTies:
    """Costs as fractions, and the optimum by the first group of each set."""

    def __init__(self, wins, draws, tie_cost):
        wins, draws = (np.vectorize(Fraction, otypes=[object])(m) for m in (wins, draws))
        self.before = wins.T + tie_cost * (draws + draws.T)
        self.tied = tie_cost * (wins + wins.T)

        @cache
        def least(items):
            if not items:
                return 0
            return min(
                self.paid(first, rest := tuple(i for i in items if i not in first)) + least(rest)
                for size in range(1, len(items) + 1)
                for first in combinations(items, size)
            )

        self.optimum = least(tuple(range(len(wins))))

    def paid(self, first, rest):
        inside = sum(self.tied[pair] for pair in combinations(first, 2))
        return inside + sum(self.before[pair] for pair in product(first, rest))

    def cost(self, groups):
        return sum(self.paid(g, [*chain(*groups[at + 1 :])]) for at, g in enumerate(groups))


def check_claims(wins, draws, tie_cost, tolerance):
    truth, data = ExactTies(wins, draws, Fraction(tie_cost)), with_draws(wins, draws)
    best, early = (
        mr.consensus(data, ties=True, tie_cost=float(tie_cost), work_limit=work)
        for work in (20_000, 0.05)
    )
    assert best.optimal
    for result in (best, early):
        cost, least_float = truth.cost(result.groups), Fraction(5e-324)
        assert abs(Fraction(result.cost) - cost) <= cost / 10**13 + least_float
        assert result.lower_bound <= truth.optimum * (1 + Fraction(1, 10**10)) + least_float
        assert not result.optimal or cost <= truth.optimum * (1 + tolerance)


@pytest.fixture(params=["with moves", "by the tree alone"])
def search(request, monkeypatch):
    if request.param == "by the tree alone":
        for module in (_solve, _searcher):
            monkeypatch.setattr(module, "descend", lambda *_: (np.inf, 1))
        monkeypatch.setattr(_solve, "iterate", lambda *_: 10**6)
    return request.param


def test_mixed_weights_against_exact_arithmetic(search):
    rng = np.random.default_rng([4, len(search)])
    for case in range(160 * SCALE):
        n = rng.integers(2, 7)
        draws = mixed_weights(rng, n) * (rng.random((n, n)) < rng.choice([0, 0.3, 1]))
        check_claims(mixed_weights(rng, n), draws, TIE_COSTS[case % 8], Fraction(1, 10**10))


def test_whole_weights_are_solved_exactly(search):
    rng = np.random.default_rng([5, len(search)])
    for _ in range(100 * SCALE):
        n, tie_cost = rng.integers(3, 7), Fraction(int(rng.integers(11)), 10)
        wins, draws = rng.integers(4, size=(2, n, n)) + 1e13 * (rng.random((2, n, n)) < 0.3)
        check_claims(wins, draws * rng.integers(2), tie_cost, 0)


def test_a_heavy_unrelated_pair_hides_no_small_weight():
    wins = np.zeros((6, 6))
    wins[:4, :4] = 1e-8 * np.array([[0, 1, 2, 0], [3, 0, 1, 2], [0, 1, 0, 3], [1, 3, 1, 0]])
    wins[4, 5] = 1e7
    best = mr.consensus(mr.Pairwise(wins), ties=True, tie_cost=0.4)
    assert (best.cost, best.optimal) == (pytest.approx(7e-8, rel=1e-12, abs=0), True)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [2_000_000, 40], ids=["all rows", "starved of rows"])
def test_the_search_alone_finds_the_optimum(rows, monkeypatch):
    """With no improver and no descent, nothing hides an optimum that the tree has lost."""
    monkeypatch.setattr(_searcher, "_MOST_TRIANGLES", rows)
    monkeypatch.setattr(_budget, "STEPS_BEFORE_THREADS", 0)
    for module in (_solve, _searcher):
        monkeypatch.setattr(module, "descend", lambda *_: (np.inf, 1))
    monkeypatch.setattr(_solve, "iterate", lambda *_: 10**6)
    rng, branched = np.random.default_rng(1), 0
    for case in range(32):
        ranks, tie_cost = ratings(rng, 9 if rows > 40 else 6, 12, missing=0.5), TIE_COSTS[case % 8]
        data, least = mr.Rankings.from_ranks(ranks), subset_optimum(ranks, tie_cost)
        best = mr.consensus(data, ties=True, tie_cost=tie_cost, threads=1 + case % 2)
        assert (best.cost, best.optimal) == (pytest.approx(least), True)
        assert (
            mr.consensus(data, ties=True, tie_cost=tie_cost, work_limit=0.6).lower_bound
            <= least + 1e-9
        )
        branched += best.nodes_expanded > 0
    assert branched > 1


def test_structureless_16_and_agreeing_40_are_proved():
    rng = np.random.default_rng(2)
    for tie_cost in TIE_COSTS:
        for ranks in (ratings(rng, 16, 30, missing=0.7), ratings(rng, 40, 15, agreement=0.6)):
            data = mr.Rankings.from_ranks(ranks, weights=rng.random(len(ranks)))
            assert mr.consensus(data, ties=True, tie_cost=tie_cost, work_limit=5000).optimal


def test_is_anytime():
    data = mr.Rankings.from_ranks(ratings(np.random.default_rng(3), 120, 9, tiers=10))
    early, later = (mr.consensus(data, ties=True, work_limit=work) for work in (1, 150))
    assert (early.status, later.status, later.optimal) == ("work_limit", "work_limit", False)
    assert early.lower_bound < later.lower_bound < later.cost <= early.cost


def test_an_even_split_ties_and_draws_count_as_ties():
    even = mr.consensus(mr.Rankings.from_orders([list("abc"), list("bac")]), ties=True)
    assert (even.groups, even.cost, even.tau_x) == ([["a", "b"], ["c"]], 1, pytest.approx(2 / 3))
    sides = np.array([0, 0, 1]), np.array([1, 1, 0])
    games = pairwise_of(*sides, None, ("a", "b"), drawn=np.array([False, True, True]))
    assert mr.consensus(games, ties=True).groups == [["a", "b"]]
    assert mr.consensus(games).groups is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tie_cost": 0.3}, "only to a consensus with ties"),
        ({"ties": True, "tie_cost": 2}, "from 0 to 1"),
        ({"ties": True, "method": "css"}, "needs the method exact"),
        ({"ties": True, "max_orders": 3}, "lists no other"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mr.InputError, match=message):
        mr.consensus(mr.Pairwise(np.ones((3, 3))), **options)


@pytest.mark.parametrize(("name", "tau"), [("emd", 0.16556), ("sports", 0.14432)])
def test_matches_consrank(real_data, name, tau):
    best = mr.consensus(mr.read(real_data / f"published/{name}.csv"), ties=True)
    assert (best.tau_x, best.optimal) == (pytest.approx(tau, abs=5e-6), True)
