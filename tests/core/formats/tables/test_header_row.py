"""`--header-row`, and columns that have no header."""

import io

import openpyxl
import pandas as pd
import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("error::mallowrank.InputWarning")

HEADER = ["home", "home_goals", "away", "away_goals"]
GAMES = [["Ash", 2, "Elm", 1], ["Fir", 0, "Elm", 3], ["Ash", 4, "Fir", 1]]
WINS = {("Ash", "Elm"), ("Elm", "Fir"), ("Ash", "Fir")}


def as_csv(rows):
    """As a spreadsheet saves it, with rows of one length."""
    return pd.DataFrame(rows, dtype=object).to_csv(index=False, header=False).encode()


def as_workbook(rows):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(saved)
    return saved.getvalue()


def wins(data):
    return {(data.items[a], data.items[b]) for a, b in zip(*data.matrix.nonzero(), strict=True)}


@pytest.mark.parametrize("saved", [as_csv, as_workbook])
def test_the_stated_row_is_the_header_and_empty_rows_count(read_with, saved):
    rows = [[], ["winner", "Ash", "loser", "Fir", "K"], [], HEADER, *GAMES]
    assert wins(read_with(saved(rows), "--header-row 4")) == WINS
    for number in (3, 8):
        with pytest.raises(mr.InputError, match="empty or past the end"):
            read_with(saved(rows), f"--header-row {number}")


def test_numbers_can_be_stated_to_be_a_header(read_with):
    data = read_with("2,1,3\n1,2,3\n1,3,2\n", "--header-row 1 --layout ranks")
    assert data.orders == [["2", "1", "3"], ["2", "3", "1"]]


@pytest.mark.parametrize(
    ("source", "number", "cause"),
    [
        (pd.DataFrame(GAMES, columns=HEADER), 1, "names its columns itself"),
        ([HEADER, *GAMES], 0, "header_row"),
        ([HEADER, *GAMES], "two", "header_row"),
    ],
)
def test_a_header_row_that_cannot_apply_is_refused(source, number, cause):
    with pytest.raises(mr.InputError, match=cause):
        mr.read(source, header_row=number)


@pytest.mark.parametrize("saved", [as_csv, as_workbook])
@pytest.mark.parametrize("notes", [["OT"], ["OT", 1500], [None, "rain", "late"]])
def test_columns_without_a_header_are_left_out_and_can_be_named(read_with, saved, notes):
    content = saved([HEADER, GAMES[0], GAMES[1] + notes, GAMES[2]])
    data = read_with(content)
    assert wins(data) == WINS
    assert "left out: 'column 5'" in data.reading
    note = next(filter(None, notes))
    assert wins(read_with(content, f"--where 'column 5={note}'")) == {("Elm", "Fir")}


@pytest.mark.parametrize(
    "text", ["winner,loser\nAsh,Elm\nElm,Fir, the younger\n", "1st,2nd,\nAsh,Elm,\nFir,Ash,Elm\n"]
)
def test_cells_that_may_have_spilled_past_the_header_need_the_flag(read_with, text):
    with pytest.raises(mr.InputError, match=r"line 3: the row has more cells .* --header-row"):
        read_with(text)
    assert "left out: 'column 3'" in read_with(text, "--header-row 1").reading


@pytest.mark.parametrize("saved", [as_csv, as_workbook])
def test_a_note_in_every_row_does_not_shift_the_header_as_rs_row_names_do(read_with, saved):
    rows = [[f"2031-01-0{day}", *game, "dry"] for day, game in enumerate(GAMES, 1)]
    assert wins(read_with(saved([["date", *HEADER], *rows]))) == WINS
