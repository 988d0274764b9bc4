import io
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

import mallowrank as mr

HERE = Path(__file__).parent
RANKS = [["voter", "a", "b", "c"], ["ann", 1, 2, 3], ["bo", 2, 1, 3], ["cy", 1, 3, 2]]


def workbook(rows, merged=(), replace=(b"", b"")):
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            # How openpyxl writes an empty value depends on whether lxml is installed.
            xml = source.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            target.writestr(name, xml.replace(*replace))
    return io.BytesIO(edited.getvalue())


@pytest.mark.parametrize("stored", [b"<v/>", b"", b"<v>0</v>"])
def test_a_formula_that_was_never_computed_is_refused(stored):
    with pytest.raises(mr.InputError, match="cell C5 holds a formula"):
        mr.read(workbook([*RANKS, ["di", 2, "=B5-1", 3]], replace=(b"<v/>", stored)))


def test_a_computed_formula_is_its_value():
    data = mr.read(workbook([*RANKS, ["di", 2, "=B5-1", 3]], replace=(b"<v/>", b"<v>1</v>")))
    assert data.orders[-1] == ["b", "a", "c"]


def test_a_merged_rank_ties_its_items_and_a_merged_title_stays_a_title():
    rows = [["Lunch poll"], *RANKS, ["di", 2, 1, None]]
    data = mr.read(workbook(rows, merged=["A1:D1", "C6:D6"]))
    assert data.orders[-1] == [("b", "c"), "a"]
    assert "1 merged cells" in data.reading


def test_a_merged_voter_owns_the_rows_beside_it():
    rows = [["voter", "item", "rank"], ["ann", "a", 2], [None, "b", 1], ["bo", "a", 1]]
    assert mr.read(workbook(rows, merged=["A2:A3"])).orders == [["b", "a"], ["a"]]


@pytest.mark.parametrize("name", ["votes.xls", "votes.ods"])
def test_xls_and_ods_with_a_merged_rank(name):
    data = mr.read(HERE / name)
    assert data.orders == [["a", "b", "c"], ["b", "a", "c"], [("b", "c"), "a"]]
    assert "sheet 'Votes'" in data.reading


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"<table:covered-table-cell/>", b'<table:table-cell table:formula="of:=1"/>', "cell D4"),
        pytest.param(
            b"<table:table-row>",
            b'<table:table-row table:number-rows-repeated="999999">',
            "cells",
            marks=pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the memory"),
        ),
    ],
)
def test_ods_with_an_uncomputed_formula_or_a_huge_size_is_refused(old, new, cause):
    edited = io.BytesIO()
    with zipfile.ZipFile(HERE / "votes.ods") as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    with pytest.raises(mr.InputError, match=cause):
        mr.read(io.BytesIO(edited.getvalue()))
