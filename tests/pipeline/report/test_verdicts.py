"""The verdicts, tested as estimators are: by simulation from a known truth, and on pure noise."""

import numpy as np
import pytest
from scipy import stats

import mallowrank as mr
from made_up import ranking_of, regime_of, simulated, splits_of_one_file, whole_file
from mallowrank_pipeline._regimes import holdout, mallows_sample, random_q
from mallowrank_pipeline.report.comparing import _estimates, _pairs
from mallowrank_pipeline.report.comparing._estimates import holm
from mallowrank_pipeline.report.presenting._words import caveats, verdicts
from mallowrank_pipeline.report.rows import _results

SEEDS = 200
MOST_FALSE_ALARMS = stats.binom.ppf(0.99, SEEDS, 0.05)


def finds_a_difference(regime):
    """In the regime's main table: by a star, a place or a verdict."""
    table = regime.whole
    ranking = table.ranking(regime.rank_by)
    is_marked = any(ranking.is_significant(a, b) for a in table.places for b in table.places)
    has_winners = any(each.winners and "no clear" not in each.claim for each in verdicts(table))
    return is_marked or has_winners or max(table.places.values()) > 1


def pivoted(rng, data):
    return mr.consensus(data, "acn", seed=int(rng.integers(2**31)))


def costs_of_copies(rng, instances, copies="ab"):
    return {name: [pivoted(rng, data).cost for data in instances] for name in copies}


def simulated_sizes(rng):
    draws = {n: [random_q(rng, n).data for _ in range(8)] for n in (5, 7, 9)}
    return regime_of([simulated(costs_of_copies(rng, draws[n], "abc"), n) for n in draws])


def repeated_files(rng):
    files = {name: mallows_sample(rng, 8, 0.0, 5).data for name in "uvwxyz"}
    return regime_of([whole_file(name, costs_of_copies(rng, [files[name]] * 4)) for name in files])


def split_file(rng, name):
    data = mallows_sample(rng, 7, 0.1, 15).data
    errors = {"a": [], "b": []}
    for _ in range(6):
        instance = holdout(rng, data)
        tested = instance.heldout.pairwise()
        for own in errors.values():
            own.append(tested.cost(pivoted(rng, instance.data).order) / tested.matrix.sum())
    return splits_of_one_file(errors, name)


def one_split_file(rng):
    return regime_of([split_file(rng, "file")], "heldout_error")


def several_split_files(rng):
    return regime_of([split_file(rng, name) for name in "vwxyz"], "heldout_error")


def too_few_instances(rng):
    return regime_of([simulated(costs_of_copies(rng, [random_q(rng, 8).data for _ in "abc"]))])


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind",
    [simulated_sizes, repeated_files, one_split_file, several_split_files, too_few_instances],
)
def test_copies_of_one_random_method_seldom_differ(kind):
    alarms = sum(finds_a_difference(kind(np.random.default_rng(seed))) for seed in range(SEEDS))
    assert alarms <= MOST_FALSE_ALARMS


def noise(rng, methods, count):
    return {f"m{number}": rng.normal(100, 1, count) for number in range(methods)}


def test_many_methods_do_not_multiply_false_alarms():
    rng = np.random.default_rng(0)
    regimes = (regime_of([simulated(noise(rng, 6, 8), n) for n in range(3)]) for _ in range(SEEDS))
    assert sum(map(finds_a_difference, regimes)) <= MOST_FALSE_ALARMS


def test_files_that_favour_a_method_by_chance_prove_nothing_however_often_they_are_split():
    rng = np.random.default_rng(0)
    alarms = 0
    for _ in range(SEEDS):
        cells = []
        for name in "uvwxyz":
            errors = {m: rng.normal(0.3, 0.02) + rng.normal(0, 0.005, 20) for m in "ab"}
            cells.append(splits_of_one_file(errors, name))
        regime = regime_of(cells, "heldout_error")
        alarms += regime.whole.ranking(regime.rank_by).is_significant("a", "b")
    assert alarms <= MOST_FALSE_ALARMS


def test_a_true_difference_is_found_and_its_interval_covers_it():
    rng = np.random.default_rng(0)
    found = []
    covered = []
    for _ in range(SEEDS):
        costs = {
            "best": np.full(30, 100.0),
            "a": rng.normal(110, 1, 30),
            "b": rng.normal(112, 1, 30),
        }
        ranking = ranking_of([simulated(costs)])
        found.append(ranking.places == {"best": 1, "a": 2, "b": 3})
        interval = ranking.difference("b", "a")
        covered.append(interval.low <= 0.02 <= interval.high)
    assert np.mean(found) > 0.95
    assert 0.91 < np.mean(covered) < 0.99


@pytest.mark.parametrize("replications", [1, 30])
def test_repeats_and_copies_of_a_file_add_no_evidence(replications):
    excesses = np.array([0, 1, 0, 3, 2, 4, 5, -1, -2, -3, -4, -9]) / 100
    files = [
        whole_file(
            f"file{at}",
            {
                "a": [100 - 100 * min(excess, 0)] * replications,
                "b": [100 + 100 * max(excess, 0)] * replications,
            },
        )
        for at, excess in enumerate(excesses)
    ]
    ranking = ranking_of([*files, files[3]])
    assert ranking.places == {"a": 1, "b": 1}
    expected = stats.ttest_1samp(excesses, 0).confidence_interval()
    assert ranking.difference("b", "a")[1:3] == pytest.approx(expected)
    assert ranking.pairs["b", "a"][:3] == (5, 2, 5)


def test_no_place_is_worse_than_the_true_one():
    rng = np.random.default_rng(0)
    true_places = {"a": 1, "b": 1, "c": 3, "d": 3, "e": 5}
    errors = 0
    for _ in range(SEEDS):
        costs = {name: rng.normal(100 + place, 2, 12) for name, place in true_places.items()}
        places = ranking_of([simulated(costs)]).places
        errors += any(places[name] > place for name, place in true_places.items())
    assert errors <= MOST_FALSE_ALARMS


def test_a_method_that_varies_wildly_is_no_winner_but_is_not_called_worse():
    steady = np.random.default_rng(0).normal(101, 0.01, 9)
    costs = {"best": [100] * 9, "steady": steady, "wild": [100] * 7 + [150, 200]}
    regime = regime_of([simulated(costs)])
    assert regime.whole.places == {"best": 1, "steady": 2, "wild": 2}
    (verdict,) = verdicts(regime.whole)
    assert str(verdict) == "Cheapest: best (not shown to be worse: wild)."


def test_giving_up_on_hard_instances_wins_nothing():
    costs = {"quitter": [10] * 3 + [np.inf] * 3, "steady": [12] * 6, "useless": [np.inf] * 6}
    regime = regime_of([simulated(costs)])
    assert regime.whole.places == {"steady": 1, "quitter": 2, "useless": 3}
    assert list(map(str, verdicts(regime.whole))) == ["Cheapest: steady."]
    assert regime.whole.tallies["quitter"].median_seconds == np.inf


def test_methods_on_different_instances_are_ordered_by_those_that_they_share():
    easy = simulated({"best": [10] * 6, "good": [11] * 6, "bad": [12] * 6}, n=5)
    hard = simulated({"best": [10] * 6, "good": [20] * 6}, n=9)
    assert list(regime_of([easy, hard]).whole.places) == ["best", "good", "bad"]


def test_working_in_pieces_changes_no_figure(monkeypatch):
    costs = noise(np.random.default_rng(0), 3, 50)
    whole = regime_of([simulated(costs)]).whole
    expected = (whole.tallies, whole.ranking(whole.rank_by).difference("m0", "m1"))
    monkeypatch.setattr(_results, "_PIECE_SIZE", 7)
    monkeypatch.setattr(_pairs, "_MOST_NUMBERS_HELD", 0)
    monkeypatch.setattr(_estimates, "_RANKS_AT_ONCE", 3)
    pieced = regime_of([simulated(costs)]).whole
    assert pieced.tallies == expected[0]
    assert pieced.ranking(whole.rank_by).p_values == whole.ranking(whole.rank_by).p_values
    assert pieced.ranking(whole.rank_by).difference("m0", "m1") == pytest.approx(expected[1])


def test_holms_method_steps_down_and_stops_at_its_first_failure():
    assert holm(np.array([0.04, 0.001, 0.016, 0.03])) == pytest.approx([0.06, 0.004, 0.048, 0.06])


def test_a_few_small_optima_do_not_save_a_method_that_always_loses():
    optima = [1, 2, *[1000] * 8]
    files = [
        whole_file(f"f{at}", {"exact": [o], "shuffle": [o + 90]}) for at, o in enumerate(optima)
    ]
    assert ranking_of(files).places == {"exact": 1, "shuffle": 2}


@pytest.mark.parametrize(("losses", "has_star"), [(5, False), (6, True)])
def test_the_level_is_five_percent(losses, has_star):
    """Six losses have the p-value 1/32, and five have 1/16."""
    ranking = ranking_of([simulated({"a": [1] * 9, "b": [2] * losses + [1] * (9 - losses)})])
    assert ranking.is_significant("a", "b") == has_star


def test_a_test_that_the_mean_contradicts_gives_no_star_and_says_so():
    regime = regime_of([simulated({"steady": [101] * 30, "risky": [100] * 29 + [900]})])
    ranking = regime.whole.ranking(regime.rank_by)
    assert ranking.p_values["risky", "steady"] < 0.001
    assert ranking.places == {"steady": 1, "risky": 1}
    assert not ranking.is_significant("risky", "steady")
    assert any("mean does not point the same way" in line for line in caveats(regime.whole))


def test_intervals_that_are_shown_cover_even_where_most_differences_are_0():
    rng = np.random.default_rng(0)
    misses = 0
    for _ in range(SEEDS):
        excess = rng.exponential(1, 60) * (rng.random(60) < 0.05)
        interval = ranking_of([simulated({"a": [1] * 60, "b": 1 + excess})]).difference("b", "a")
        assert interval.has_ends == (np.count_nonzero(excess) >= 10)
        misses += interval.has_ends and not interval.low <= 0.05 <= interval.high
    assert misses <= MOST_FALSE_ALARMS


def test_a_best_cost_of_0_counts_in_the_losses_but_not_in_the_mean():
    regime = regime_of([simulated({"b": [3] * 20 + [11], "a": [0] * 20 + [10]})])
    ranking = regime.whole.ranking(regime.rank_by)
    assert ranking.means == pytest.approx({"a": 0, "b": 0.1})
    assert ranking.pairs["b", "a"][:3] == (0, 0, 21)
    assert any("leaves out 20 of 21" in line for line in caveats(regime.whole))
    assert ranking_of([simulated({"b": [3] * 20, "a": [0] * 20})]).places == {"a": 1, "b": 2}


def test_a_table_says_when_it_is_too_small_for_any_star():
    regime = regime_of([simulated({f"m{at}": [1 + at] * 8 for at in range(9)})])
    assert any("too few for any star" in line for line in caveats(regime.whole))
