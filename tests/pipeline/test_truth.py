"""`truth=`, `Instance.relevance` and `Instance.info`, and the metrics of retrieval."""

import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mallowrank as mr
from mallowrank import InputError, InputWarning
from mallowrank_pipeline import Instance, _metrics, load_instance, run
from mallowrank_pipeline.report._findings import findings_of
from runs import ROOT, TIMES, lines_from_ranx, rows

pytestmark = pytest.mark.slow
QUIET = {"workers": 0, "report": False}
LUNCH = {"regime": "files", "files": str(ROOT / "examples/lunch.soc"), "methods": "exact", **QUIET}
RANKS = "item,rank\nSalad,1\nRamen,2\nCurry,3\nPa\u0302té,4\n"  # With an accent as a Mac saves it.
QUERIES = {"regime": "files", "files": "all.trec", "by": "query", "methods": "borda", **QUIET}

RANX = """
import json, sys, ranx
from ranx import metrics
for relevance, order, k in json.load(sys.stdin):
    scores = {item: float(-at) for at, item in enumerate(order)}
    pair = ranx.Qrels({"q": relevance}), ranx.Run({"q": scores})
    names = ["map", f"map@{k}", f"precision@{k}", "ndcg", f"ndcg@{k}"]
    print(*ranx.evaluate(*pair, names).values())
"""


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = (f"{q} Q0 d{d} {d} {9 - d} {tag}" for tag in "ab" for q in "123" for d in range(4))
    Path("all.trec").write_text("\n".join(lines))


def written(text, name="truth.csv"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def warned_run(**keys):
    with warnings.catch_warnings(record=True, action="always") as caught:
        done = run(**keys)
    return done, [str(warning.message) for warning in caught]


def test_the_metrics_agree_with_ranx():
    rng = np.random.default_rng(0)
    cases = []
    for _ in range(150):
        judged = rng.permutation(25)[: rng.integers(1, 20)]
        grades = rng.integers(-1, rng.integers(1, 5), len(judged)).tolist()
        order = [f"d{at}" for at in rng.permutation(25)[: rng.integers(1, 25)]]
        relevance = {f"d{at}": grade for at, grade in zip(judged, grades, strict=True)}
        cases.append((relevance, order, int(rng.integers(1, 30))))
    for (relevance, order, k), line in zip(cases, lines_from_ranx(RANX, cases), strict=True):
        case = Instance(mr.Rankings.from_orders([order]), relevance=relevance)
        ours = [_metrics.average_precision(case, order, cut) for cut in (None, k)]
        ours.append(_metrics.precision(case, order, k))
        ours += [_metrics.ndcg(case, order, cut) for cut in (None, k)]
        assert ours == pytest.approx(list(map(float, line.split())))


def test_borda_gives_the_published_figures(real_data):
    folder = real_data / "queries"
    expected = pd.read_csv(folder / "expected.tsv", sep="\t", index_col="method").loc["borda"]
    keys = QUERIES | {"files": folder / "moso.trec.gz", "truth": folder / "moso.qrels"}
    names = ["average_precision", "precision", "ndcg"]
    done = run("metric.precision.k=5", "metric.ndcg.k=5", metrics=names, **keys)
    found = [done.summary[f"metric_{name}"][0].as_py() for name in names]
    assert found == pytest.approx(list(expected.iloc[:3]), abs=0.00025)


def test_queries_follow_the_rules_of_trec_eval_and_mismatches_are_told():
    qrels = "1 0 d1 1\n1 0 lost 1\n2 0 d0 0\n9 0 d0 1\n"
    Path("qrels.gz").write_bytes(gzip.compress(qrels.encode()))
    done, told = warned_run(**QUERIES, truth="qrels.gz", metrics="average_precision")
    values = dict(
        zip(
            *done.rows.select(["group", "metric_average_precision"]).to_pydict().values(),
            strict=True,
        )
    )
    assert values == {"1": 0.25, "2": 0, "3": None}
    assert done.summary["metric_average_precision"].to_pylist() == [0.125]
    parts = ["1 of 3 instances", "such as group=9", "6 of 8 ranked items", "1 of 3 labels"]
    assert [part in message for part, message in zip(parts, told, strict=True)] == [True] * 4


@pytest.mark.parametrize("name", ["a.csv", "a.tsv", "a.parquet"])
@pytest.mark.parametrize("column", ["Group", "query"])
def test_a_table_gives_each_group_its_order(name, column):
    orders = {1: [0, 1, 3, 2], 2: [3, 2, 1, 0], 3: [1, 0, 3, 2]}
    records = [(q, f"d{d}", 10 * at) for q, order in orders.items() for at, d in enumerate(order)]
    table = pd.DataFrame(records, columns=[column, "item", "rank"])
    if name == "a.parquet":
        table.to_parquet(name)
    else:
        table.to_csv(name, sep="," if name == "a.csv" else "\t", index=False)
    found = run(**QUERIES, truth=name).rows.to_pandas().query("method == 'borda'")
    assert dict(zip(found.group, found.distance_to_truth, strict=True)) == {"1": 1, "2": 6, "3": 2}


def test_the_longest_end_of_a_path_picks_a_files_truth():
    for folder in "ab":
        Path(folder).mkdir()
        written("x > y\n", f"{folder}/votes.txt")
    truth = written("file,item,relevance\nvotes,x,1\nvotes,y,0\nb/votes.txt,x,0\nb/votes.txt,y,1\n")
    keys = LUNCH | {"files": "*/votes.txt", "truth": truth, "metrics": "average_precision"}
    assert run(**keys).rows["metric_average_precision"].to_pylist() == [1, 0.5]


@pytest.mark.parametrize("regime", ["files", "holdout"])
def test_answers_follow_items_that_are_only_numbers(regime):
    matrix = 50 * np.tril(np.ones((5, 5), dtype=int), -1)
    written("5\n" + "\n".join(" ".join(map(str, row)) for row in matrix), "m.lolib")
    best = mr.consensus(mr.read("m.lolib")).order
    lines = (f"{item},{at},{int(at == 0)}\n" for at, item in enumerate(best))
    truth = written("item,rank,relevance\n" + "".join(lines))
    keys = LUNCH | {"regime": regime, "files": "m.lolib", "replications": 3, "metrics": "ndcg"}
    done = run(**keys, truth=truth)
    found = done.rows.to_pandas()
    assert (set(found.distance_to_truth), set(found.metric_ndcg), len(found)) == ({0}, {1}, 6)
    again = load_instance(done.path, found.instance[0])
    assert [again.names[again.data.items.index(item)] for item in again.truth] == best


def test_a_changed_truth_scores_the_stored_orders_again():
    keys = LUNCH | {"metrics": "winner", "output_dir": "a"}
    times = run(**keys).rows.select(TIMES).to_pylist()
    for number, text in enumerate([RANKS, RANKS.replace("Ramen,2", "Ramen,0")]):
        done = run(**keys, truth=written(text))
        assert done.rows.select(TIMES).to_pylist()[:1] == times
        assert done.rows["metric_winner"].to_pylist() == [number, 1]
        run(**keys | {"output_dir": f"fresh{number}"}, truth="truth.csv")
        assert rows("a") == rows(f"fresh{number}")
    with pytest.raises(InputError, match=r"truth.csv has changed"):
        load_instance("fresh0", done.rows["instance"][0].as_py())
    joined = findings_of([Path("fresh0"), Path("fresh1")]).results
    assert joined.regimes == ["files", "files (fresh1)"]
    with pytest.raises(InputError, match=r"it has truth=truth.csv.*'drop=\[truth\]'"):
        run(**keys)
    assert run(**keys, drop="truth").rows["distance_to_truth"].to_pylist() == [None]


def test_a_file_in_the_true_order_gets_a_warning():
    truth = written("item,rank\nCurry,1\nPâté,2\nRamen,3\nSalad,4\n")
    with pytest.warns(InputWarning, match="lists its items in the true order"):
        run(**LUNCH, truth=truth)


@pytest.mark.parametrize(
    ("keys", "text", "message"),
    [
        (QUERIES, "q1 0 d1 1\n", "matches no file or group: it has group=q1, where .* group=1"),
        (QUERIES, "1 0 D1 1\n", "It has 'D1', but not 'd0'"),
        (QUERIES, "1 0 d1 1\n1 0 d2\n", "line 2 is '1 0 d2'"),
        (QUERIES, "1 0 d1 yes\n", "the relevance of 'd1' must be one plain number"),
        (QUERIES, "query-id\tcorpus-id\tscore\n1\td1\t1\n", "columns item and either"),
        (QUERIES, "file,item,relevance\nother,d1,1\n", "it has file=other"),
        (LUNCH, "1 0 Curry 1\n2 0 Curry 0\n", "add by=COLUMN"),
        (LUNCH, RANKS.replace("Ramen,2", "Ramen,1"), "share the rank 1"),
        (LUNCH, RANKS.replace("Ramen,2", "Ramen,"), "but not 'Ramen'"),
        (LUNCH, RANKS.replace("Ramen,2", "Ramen,2,5"), "more cells than the header"),
        (LUNCH, RANKS + "Ramen,9\n", "has both the rank 2 and 9"),
        (LUNCH, RANKS + ",9\n", "no item"),
        (LUNCH, "item,score\nRamen,1\n", r"its columns are \['item', 'score'\]"),
        (LUNCH, "", "holds no answer"),
        (LUNCH | {"metrics": "ndcg"}, RANKS, "needs the items' relevance"),
        (LUNCH | {"metrics": "ndcg", "metric": {"ndcg": {"k": 0}}}, RANKS, "metric ndcg: k"),
        ({"regime": "random_q"}, RANKS, "truth= is about files"),
    ],
)
def test_bad_input(keys, text, message):
    with pytest.raises(InputError, match=message):
        run(**keys, truth=written(text))
    assert not Path("results").exists()


def test_each_call_gets_its_own_info_and_only_metrics_see_the_answers():
    def labelled(rng, n):
        first = int(rng.integers(n))
        return Instance(
            mr.Pairwise(rng.random((n, n))), relevance={first: 1}, info={"hint": [first]}
        )

    def hinted(data, info, relevance=None, truth=None, heldout=None):
        assert relevance is truth is heldout is None
        first = info["hint"].pop()
        return [first, set(data.items) - {first}]

    def is_hint(instance, order):
        return order[0] == instance.info["hint"].pop()

    methods = {"one": hinted, "two": hinted}
    found = run(regime=labelled, n=6, methods=methods, metrics=["ndcg", is_hint], **QUIET).rows
    assert found["metric_ndcg"].to_pylist() == found["metric_is_hint"].to_pylist() == [1] * 20
