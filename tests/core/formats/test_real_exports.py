"""Every row of the `expected.tsv` files that describe exports."""

import csv
import re
import warnings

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


# Where `expected.tsv` gives no flags, these read the file.
FLAGS = {
    "direction_differs_by_row.csv": "--where metric=auc --where metric=logloss↓",
    "model_listed_twice.tsv": "--layout leaderboard --item-column Model",
    "two_names_in_a_cell.csv": "--tie-mark &",
    "sides_of_two_columns.csv": "--item-column kind1+level1+kind2+level2 --winner-column selected",
}


@pytest.mark.parametrize("folder", ["unfamiliar", "misread"])
def test_unfamiliar_files_are_read_rightly_or_asked_about(real_data, read_with, folder):
    for path, row in expectations(real_data / folder):
        needed = row["flags"] or FLAGS.get(row["file"], "")
        for flags in {needed} if row["need"] == "flags" else {"", needed}:
            try:
                with warnings.catch_warnings(record=True) as warned:
                    warnings.simplefilter("always")
                    data = read_with(path, flags)
            except mr.InputError as error:
                needs_reshaping = "recipe" in str(error)
                if row["need"] == "read" or (flags == needed and not needs_reshaping):
                    raise
                continue
            if not (warned and flags != needed and row["need"] == "may warn"):
                best = mr.consensus(data)
                assert (" > ".join(best.order), best.cost) == (row["order"], int(row["cost"])), path


def test_stated_flags_are_obeyed_and_no_offer_is_wrong(real_data, read_with, asked):
    for path, row in expectations(real_data / "stated"):
        if row["need"] == "may ask":
            message, offers = asked(path)
            assert not offers, path
            assert all(
                name in message for name in re.findall(r"(?:Input|Answer)[.\w]+", row["flags"])
            )
            if not row["flags"]:
                assert "recipe" in message
                continue
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            best = mr.consensus(read_with(path, row["flags"]))
        assert bool(warned) == (row["need"] == "may warn"), path
        if not warned:
            assert " > ".join(best.order) == row["order"], path
            assert best.cost == pytest.approx(float(row["cost"])), path
