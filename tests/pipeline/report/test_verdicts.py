"""The verdicts, tested as estimators are: by simulation from a known truth, and on pure noise."""

import numpy as np
import pytest
from scipy import stats

import mallowrank as mr
from made_up import ranking_of, regime_of, simulated, splits_of_one_file, whole_file
from mallowrank_pipeline._regimes import holdout, mallows_sample, random_q
from mallowrank_pipeline.report import _results
from mallowrank_pipeline.report._estimates import holm
from mallowrank_pipeline.report._tables import verdicts

SEEDS = 200
MOST_FALSE_ALARMS = stats.binom.ppf(0.99, SEEDS, 0.05)


def finds_a_difference(regime):
    """In any table of the regime: by a mark, a place or a verdict."""
    for table in (regime.whole, *regime.settings, *regime.sizes):
        ranking = table.ranking(regime.rank_by)
        is_marked = any(ranking.is_significant(a, b) for a in table.places for b in table.places)
        has_winners = any(verdict.winners for verdict in verdicts(regime, table))
        if is_marked or has_winners or max(table.places.values()) > 1:
            return True
    return False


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


def test_many_methods_and_tables_do_not_multiply_false_alarms():
    rng = np.random.default_rng(0)
    regimes = (regime_of([simulated(noise(rng, 6, 8), n) for n in range(8)]) for _ in range(SEEDS))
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
    excesses = np.array([0.0, 0.01, 0.0, 0.03, 0.02])
    files = [
        whole_file(
            f"file{at}", {"a": [100.0] * replications, "b": [100 + 100 * excess] * replications}
        )
        for at, excess in enumerate(excesses)
    ]
    ranking = ranking_of([*files, files[3]])
    assert ranking.places == {"a": 1, "b": 1}
    expected = stats.ttest_1samp(excesses, 0).confidence_interval()
    assert ranking.difference("b", "a")[1:3] == pytest.approx(expected)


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
    steady = np.random.default_rng(0).normal(101, 0.01, 6)
    costs = {"best": [100] * 6, "steady": steady, "wild": [100, 100, 100, 100, 150, 200]}
    regime = regime_of([simulated(costs)])
    assert regime.whole.places == {"best": 1, "steady": 2, "wild": 2}
    (verdict,) = verdicts(regime, regime.whole)
    assert str(verdict) == "Cheapest: best (not shown to be worse: wild)."


def test_giving_up_on_hard_instances_wins_nothing():
    costs = {"quitter": [10] * 3 + [np.inf] * 3, "steady": [12] * 6, "useless": [np.inf] * 6}
    regime = regime_of([simulated(costs)])
    assert regime.whole.places == {"steady": 1, "quitter": 2, "useless": 3}
    assert list(map(str, verdicts(regime, regime.whole))) == ["Cheapest: steady."]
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
    pieced = regime_of([simulated(costs)]).whole
    assert pieced.tallies == expected[0]
    assert pieced.ranking(whole.rank_by).difference("m0", "m1") == pytest.approx(expected[1])


def test_holms_method_steps_down_and_stops_at_its_first_failure():
    assert holm(np.array([0.04, 0.001, 0.016, 0.03]), 0.05).tolist() == [False, True, True, False]
