import numpy as np
import pandas as pd
import pytest

import mallowrank as mr
from mallowrank_pipeline._holdout import dependence, split
from mallowrank_pipeline.report._estimates import mean_of, mean_of_splits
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


@pytest.mark.parametrize("in_order", [False, True])
def test_intervals_allow_for_splits_that_overlap(in_order):
    """Two fixed, equally good orders: the games on which they differ are coin flips."""
    rng, corrected, plain = np.random.default_rng(1), [], []
    for _ in range(100):
        first_wins = rng.random(200) < 0.5
        data = mr.Pairwise.from_pairs(1 - first_wins, 1 * first_wins)
        tested = (split(rng, data, in_order=in_order)[1] for _ in range(20))
        differences = np.array([part.cost([0, 1]) - part.cost([1, 0]) for part in tested])
        for covered, estimate in (
            (corrected, mean_of_splits([(differences, dependence(in_order=in_order))])),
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
    verdict = page.partition("Predicts held-out data best: ")[2].partition("</b>")[0]
    assert ("estimate" in verdict, "backwards" in verdict) == (True, False)
    assert (tmp_path / "a/figures/heldout.png").exists()
    experiments(tmp_path, *command, "workers=2", "report=false", "output_dir=b")
    assert rows(tmp_path / "a") == rows(tmp_path / "b")
