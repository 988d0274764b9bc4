"""Every row of the two `expected.tsv` files that describe exports."""

import csv

import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")


def expectations(folder):
    with (folder / "expected.tsv").open(encoding="utf-8") as file:
        return [(folder / row["file"], row) for row in csv.DictReader(file, delimiter="\t")]


def test_typical_exports_are_read_rightly_or_asked_about(real_data, read_with):
    for path, row in expectations(real_data / "typical"):
        for flags in {"", row["flags"]}:
            try:
                best = mr.consensus(read_with(path, flags))
            except mr.InputError:
                if flags or row["need"] == "read":
                    raise
            else:
                assert (" > ".join(best.order), best.cost) == (row["order"], int(row["cost"])), path


def test_published_tables(real_data, read_with):
    for path, row in expectations(real_data / "published"):
        data = read_with(path, row["flags"])
        matrix = (data.pairwise() if isinstance(data, mr.Rankings) else data).matrix
        assert (len(matrix), matrix.sum()) == (int(row["items"]), int(row["total_weight"])), path
        assert not row["cost"] or mr.consensus(data).cost == int(row["cost"]), path


def test_numbered_winners_and_losers_need_no_flag(real_data):
    for path in (real_data / "sparse").glob("*.parquet"):
        assert "weights from 'count'" in mr.read(path).reading, path
