"""Stacked header rows, nested JSON, and other formats inside a cell."""

import json

import pytest

import mallowrank as mr

GAMES = [("a", "b", 2, 1), ("b", "c", 1, 0), ("c", "a", 0, 3), ("a", "b", 1, 1)]
RACES = {"x": "abc", "y": "bac", "z": "acb"}


def orders(data):
    return " ".join("".join(order) for order in data.orders)


def places(order):
    return [{"driver": {"name": name}, "position": at} for at, name in enumerate(order, 1)]


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (
            "V1,Q1_1,Q1_2,Q1_3 / ResponseID,Rank these-a,Rank these-b,Rank these-c / "
            "R_1,1,2,3 / R_2,2,1,3",
            "",
        ),
        (
            "ID,Q1_1,Q1_2,Q1_3 / Who,Rank well-known ones:-a,Rank well-known ones:-b,"
            "Rank well-known ones:-c / {'ImportId': 'id'},x,y,z / R_1,1,2,3 / R_2,2,1,3",
            "",
        ),
        (
            "ID,Best one?,Put in order,,,Seen any?, / ,Response,a,b,c,a,d / "
            "71,a,1,2,3,a, / 72,b,2,1,3,a,d",
            "--column 'Put in*'",
        ),
        (
            "ID,Part 1,,,,,Part 2, / ,Rank these,,,Rate these,,Rank these, / ,a,b,c,a,b,a,b / "
            "71,1,2,3,5,5,2,1 / 72,2,1,3,4,4,2,1",
            "--column 'Part 1 - Rank*'",
        ),
    ],
)
def test_stacked_header_rows(read_with, text, flags):
    assert orders(read_with(text.replace(" / ", "\n") + "\n", flags)) == "abc bac"


@pytest.mark.parametrize(
    "cell",
    ["See:\n\n| x | y |\n|---|---|\n" + "| 1 | 2 |\n" * 30, "\\begin{tabular}\n", "x > y\n" * 30],
)
def test_a_quoted_cell_does_not_tell_the_format(read_with, cell):
    data = read_with(f'winner,loser,reply\na,b,"{cell}"\nb,c,short\n')
    assert mr.consensus(data).order == ["a", "b", "c"]


@pytest.mark.parametrize(
    "records",
    [
        [{"team1": a, "team2": b, "score": [x, y]} for a, b, x, y in GAMES],
        [{"team1": a, "team2": b, "score": [str(x), str(y)]} for a, b, x, y in GAMES],
        [{"day": "Mon", "team1": a, "team2": b, "score": {"ft": [x, y]}} for a, b, x, y in GAMES],
        [
            {"home": {"team": a, "goals": x}, "away": {"team": b, "goals": y}}
            for a, b, x, y in GAMES
        ],
        [{"home": a, "away": b, "score": {"home": x, "away": y}} for a, b, x, y in GAMES],
    ],
)
def test_nested_matches(read_with, records):
    rounds = [{"round": "I", "games": records[:2]}, {"round": "II", "games": records[2:]}]
    for whole in (records, {"data": {"name": "Cup", "rounds": rounds}}):
        data = read_with(json.dumps(whole))
        assert (mr.consensus(data).order, data.matrix.sum()) == (["a", "b", "c"], 3)


@pytest.mark.parametrize(
    ("whole", "flags"),
    [
        ([{"race": race, "results": places(order)} for race, order in RACES.items()], ""),
        (
            [{"results": places(order)} for order in RACES.values()],
            "--voter-column record --item-column results.driver.name",
        ),
        (
            {race: places(order) for race, order in RACES.items()},
            "--voter-column key --item-column driver.name",
        ),
        (
            {r: {d: {"rank": at} for at, d in enumerate(o, 1)} for r, o in RACES.items()},
            "--voter-column key --item-column key2",
        ),
        ([{"voter": r, "ranks": {d: o.index(d) + 1 for d in o}} for r, o in RACES.items()], ""),
        ({"n": 3, "all": {d: {r: o.index(d) + 1 for r, o in RACES.items()} for d in "abc"}}, ""),
    ],
)
def test_nested_rankings(read_with, whole, flags):
    assert orders(read_with(json.dumps(whole), flags)) == "abc bac acb"


def test_nested_extras_do_not_multiply_the_rows(read_with):
    talk = [{"role": "user", "tokens": 3}, {"role": "model", "tokens": 9}]
    battles = [{"left": "a", "right": "b", "vote": {"winner": "left"}, "talk": talk}] * 2
    assert read_with(json.dumps(battles)).matrix.sum() == 2


def test_nested_numbers_are_not_left_out_silently(read_with):
    records = [{"voter": at, "a": 1, "b": 2, "more": {"c": 3}} for at in range(3)]
    with pytest.warns(mr.InputWarning, match="nested in 'more'"):
        assert read_with(json.dumps(records)).items == ("a", "b")


def test_one_of_several_lists_is_chosen_by_name(read_with):
    text = json.dumps({"teams": [{"name": "a"}], "games": [{"winner": "a", "loser": "b"}]})
    with pytest.raises(mr.InputError, match=r"'teams', 'games'.*--sheet"):
        read_with(text)
    assert read_with(text, "--sheet games").matrix.sum() == 1
