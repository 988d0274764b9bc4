import json

import duckdb
import numpy as np
import pandas as pd
import pytest

from mallowrank_pipeline._regimes import incomplete_sample, sparse_games
from runs import experiments, rows

MINE = """
import mallowrank as mr
def ring(rng, n, weight, shifts):
    matrix = [[weight * ((b - a) % n in shifts) for b in range(n)] for a in range(n)]
    return mr.Pairwise(rng.random((n, n)) * 1e-3 + matrix)
def backwards(data):
    return data.items[::-1]
"""
REGIME = """
sparse:
  _target_: mine.ring
  n: 5
  replications: 2
  methods: [exact, copeland]
  params: {weight: 1, shifts: [1]}
"""


@pytest.mark.slow
def test_a_grid_sweeps_from_the_command_line_and_a_users_own_names_win(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    for name, text in (
        ("regime/sparse", REGIME),
        ("method/copeland", "copeland: {_target_: mine.backwards}"),
    ):
        (tmp_path / "conf" / name).parent.mkdir(parents=True)
        (tmp_path / f"conf/{name}.yaml").write_text(text)
    command = ["--config-dir", "conf", "regime=sparse", "workers=0", "output_dir=run"]
    experiments(tmp_path, *command, "regime.sparse.grid.weight=[2,3]", "report=false")
    before = rows(tmp_path / "run")
    experiments(tmp_path, *command, "regime.sparse.grid.weight=[2,3,7]")
    assert rows(tmp_path / "run")[: len(before)] == before
    table = pd.read_parquet(tmp_path / "run/results.parquet")
    costs = table.query("method == 'exact'").groupby("params").cost.mean()
    assert {json.loads(key)["weight"]: round(cost) for key, cost in costs.items()} == {
        2: 2,
        3: 3,
        7: 7,
    }
    query = f"SELECT count(DISTINCT params) FROM '{tmp_path}/run/results.parquet'"
    assert duckdb.sql(query).fetchall() == [(3,)]
    assert {tuple(order) for order in table.query("method == 'copeland'").order} == {
        (4, 3, 2, 1, 0)
    }
    assert set(pd.read_csv(tmp_path / "run/comparison.csv").setting.dropna()) == {
        "weight=2",
        "weight=3",
        "weight=7",
    }


@pytest.mark.slow
def test_the_new_regimes_run(tmp_path):
    sizes = [
        "regime.sparse.n=400",
        "n_rankings=10",
        "replications=1",
        "budget.exact_work=50",
        "budget.local_search_work=50",
    ]
    experiments(tmp_path, "regime=[incomplete,sparse]", *sizes, "workers=0", "report=false")
    table = pd.read_parquet(tmp_path / "results/latest/results.parquet")
    assert table.groupby("regime").params.nunique().tolist() == [8, 2]
    assert (table.query("method == 'truth'").distance_to_truth == 0).sum() == 10
    assert table.distance_to_truth.notna().all()


@pytest.mark.parametrize("judges", ["mallows", "plackett_luce"])
@pytest.mark.parametrize("observed", ["top_k", "subset", "ratings", "pairs"])
def test_incomplete_ballots_have_their_shape_and_follow_the_planted_order(judges, observed):
    instance = incomplete_sample(np.random.default_rng(0), 6, 0.8, 4000, judges, observed, 3)
    data, order = instance.data, getattr(instance.truth, "center", instance.truth)
    wins = (data if observed == "pairs" else data.pairwise()).matrix[np.ix_(order, order)]
    assert (np.triu(wins - wins.T) >= 0).all()
    if observed in ("subset", "pairs"):
        assert wins.sum() == 3 * 4000
        assert np.diag(wins, 1).sum() / np.diag(wins, -1).sum() == pytest.approx(
            np.exp(0.8), rel=0.1
        )
    else:
        assert max(map(len, data.orders)) == 3


@pytest.mark.parametrize("noise", ["flips", "skill"])
def test_sparse_games_have_their_share_of_upsets(noise):
    instance = sparse_games(np.random.default_rng(0), 20_000, 3, 0.2, noise)
    assert instance.data.cost(instance.truth) / 60_000 == pytest.approx(0.2, abs=0.01)
