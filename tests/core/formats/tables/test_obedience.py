"""A flag is obeyed exactly, or refused.

The oracle looks only at what comes out. A column is used if blanking or shuffling its cells changes
the data, and it is used in its role if the data is what that role gives by a plain count.
"""

import csv
import io
import random
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.data._access import circumstances_of

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")

TESTS = Path(__file__).parents[1]
FILES = sorted([*TESTS.glob("corpus/*.csv"), *(TESTS.parents[2] / "examples").glob("*.csv")])
ROLES = ("item", "value", "winner", "loser", "weight", "voter", "time", "neutral")
LAYOUTS = (None, None, "pairs", "long", "scores", "ranks", "orders", "leaderboard", "matrix")


def as_text(rows):
    return "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows).encode()


def read(rows, **flags):
    return mr.read(io.BytesIO(as_text(rows)), **flags)


def content(rows, flags):
    """All that a reading gives, or None if it is refused."""
    try:
        data = read(rows, **flags)
    except mr.InputError:
        return None
    if isinstance(data, mr.Rankings):
        return repr((data.items, data.orders, data.weights))
    return repr((data.items, data.matrix, circumstances_of(data)))


def spoiled(rows, at, rng):
    """The table with one column's cells changed, in ways that any role would notice."""
    cells = [row[at] for row in rows[1:]]
    ways = [["?!"] * len(cells), [f"x{k}" for k in range(len(cells))], ["7"] * len(cells)]
    for way in (*ways, rng.sample(cells, len(cells))):
        yield [
            rows[0],
            *([*row[:at], new, *row[at + 1 :]] for row, new in zip(rows[1:], way, strict=True)),
        ]


def random_flags(names, own, rng):
    """The flags that read the file, or none, with one or two roles changed."""
    flags = dict(own) if rng.random() < 0.6 else {"layout": rng.choice(LAYOUTS)}
    for role in rng.sample([*ROLES, "columns"], rng.randint(1, 2)):
        some = rng.sample(names, min(rng.choice([1, 1, 2, 3]), len(names)))
        if role == "columns":
            flags["columns"] = rng.sample(names, rng.randint(2, len(names)))
        else:
            flags[f"{role}_column"] = "+".join(some)
    return flags


def flags_of(rows):
    try:
        words = shlex.split(read(rows).reading.flags)
    except mr.InputError:
        return {}
    pairs = zip(words[::2], words[1::2], strict=True)
    kept = ("--layout", "--better", *(f"--{role}-column" for role in ROLES))
    return {flag[2:].replace("-", "_"): value for flag, value in pairs if flag in kept}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_column_that_a_flag_names_is_used_or_the_call_is_refused(path):
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[:25]
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    names = [name for at, name in enumerate(rows[0]) if name and any(row[at] for row in rows[1:])]
    if len(names) < 2 or len(set(map(len, rows))) > 1:
        pytest.skip("not a plain table with a header")
    rng = random.Random(path.name)
    own = flags_of(rows)
    for _ in range(40):
        flags = random_flags(names, own, rng)
        if (given := content(rows, flags)) is None:
            continue
        roles = [key for key in flags if key.endswith("_column")]
        if not any(word in read(rows, **flags).reading for word in ("layout long", "layout pairs")):
            roles = [key for key in roles if key != "voter_column"]  # It only labels the rows.
        named = [name for key in roles for name in flags[key].split("+")]
        labels = flags.get("voter_column", "").split("+")
        for name in [*named, *(name for name in flags.get("columns", ()) if name not in labels)]:
            tables = spoiled(rows, rows[0].index(name), rng)
            assert any(content(table, flags) != given for table in tables), (name, flags)


def games(seed):
    """Doubles, with three results that disagree, so that the data shows which one was used."""
    rng = random.Random(seed)
    rows = [["a1", "a2", "b1", "b2", "won", "lost", "ga", "gb", "share", "amount"]]
    for _ in range(20):
        players = rng.sample(["Ash", "Elm", "Fir", "Oak", "Yew"], 4)
        named = [rng.choice([players[0], players[2]]) for _ in range(2)]
        numbers = [rng.randint(0, 3), rng.randint(0, 3), rng.randint(0, 20) / 20, rng.randint(1, 4)]
        rows.append(players + named + numbers)
    return rows


def counted(rows, flags):
    """The weights that the flags stand for, or None if they stand for none."""
    stated = {role: flags.get(f"{role}_column", "").split("+") for role in ROLES}
    stated = {role: names for role, names in stated.items() if names != [""]}
    results = [role for role in ("winner", "loser", "value") if role in stated]
    if "item" in stated and len(results) == 1:
        middle = len(stated["item"]) // 2
        sides = stated["item"][:middle], stated["item"][middle:]
    elif "item" not in stated and results == ["winner", "loser"]:
        sides = stated["winner"], stated["loser"]
    else:
        return None
    weights = Counter()
    for row in (dict(zip(rows[0], cells, strict=True)) for cells in rows[1:]):
        first, second = (" ".join(row[name] for name in side) for side in sides)
        told = [row[name] for name in stated[results[0]]]
        if "item" not in stated:
            share = 1
        elif len(told) == 2:
            share = (np.sign(told[0] - told[1]) + 1) / 2
        elif isinstance(told[0], str):
            share = float((told[0] == first) == (results == ["winner"]))
        else:
            share = told[0]
        if share != 0.5 and first != second:
            weight = row["amount"] if "weight" in stated else 1
            weights[first, second] += share * weight
            weights[second, first] += (1 - share) * weight
    return weights


def test_the_roles_of_a_match_give_what_a_plain_count_gives():
    choices = {
        "item_column": [None, "a1+b1", "a1+b1", "a1+a2+b1+b2"],
        "winner_column": [None, None, "won", "a1", "a1+a2", "share"],
        "loser_column": [None, None, None, "lost", "b1", "b1+b2"],
        "value_column": [None, None, "ga+gb", "share"],
        "weight_column": [None, "amount"],
        "better": [None, "higher"],
    }
    checked = set()
    for seed in range(600):
        rng = random.Random(seed)
        flags = {key: value for key, values in choices.items() if (value := rng.choice(values))}
        is_left_to_guess = "item_column" not in flags and "loser_column" not in flags
        is_left_to_guess |= not flags.keys() & {"winner_column", "value_column"} and (
            flags.keys() & {"item_column", "loser_column"} != {"item_column", "loser_column"}
        )
        if is_left_to_guess:
            continue
        try:
            data = read(games(seed), layout="pairs", **flags)
        except mr.InputError:
            continue
        expected = counted(games(seed), flags)
        assert expected is not None, flags
        matrix = [[expected[a, b] for b in data.items] for a in data.items]
        np.testing.assert_allclose(data.matrix, matrix, atol=1e-12, err_msg=str(flags))
        assert data.matrix.sum() == pytest.approx(expected.total())
        checked.add(tuple(value for key, value in flags.items() if key != "weight_column"))
    assert {("a1+a2", "b1+b2"), ("a1+b1", "lost"), ("a1+b1", "share", "higher")} <= checked


@pytest.mark.parametrize(
    ("text", "flags", "items"),
    [
        (",1,2\nAsh,0,3\nElm,1,0\n", "--layout matrix --item-column 'column 1'", ("Ash", "Elm")),
        ("id,ballot\n1,a & b > c\n2,c > a\n", "--tie-mark &", ("a", "b", "c")),
        (
            "x,y,p,q\na,b,3,none given\n",
            "--layout pairs --item-column x+y --weight-column p+q --blank 'none given'",
            ("a", "b"),
        ),
    ],
)
def test_a_flag_takes_effect_in_every_layout_that_has_a_use_for_it(read_with, text, flags, items):
    assert read_with(text, flags).items == items


def test_an_arrow_that_would_turn_nothing_is_refused(read_with):
    with pytest.raises(mr.InputError, match="applies to leaderboards"):
        read_with("a,b\n1.5,2.5\n3.5,0.5\n", "--layout scores --column a --column b↓")
