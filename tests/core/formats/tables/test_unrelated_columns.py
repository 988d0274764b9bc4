"""Ids, dates, durations and totals under any header give the same data, or a refusal."""

import csv
import io
import random
import string

import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
NAMES = ["Aspen", "Beech", "Elm", "Fir", "Hazel", "Larch"]
HEADERS = ["Nummer", "Dauer", "code", "ref", "spent", "Summe", "when", "x1", "ID", "Total", "secs"]


def orders(rng, names):
    return [rng.sample(names, len(names)) for _ in range(rng.randint(6, 14))]


def ranks(rng, names):
    rows = [[order.index(name) + 1 for name in names] for order in orders(rng, names)]
    if rng.random() < 0.3:
        return [names, *rows]
    return [["voter", *names], *([f"v{at}", *row] for at, row in enumerate(rows))]


def places(rng, names):
    return [[f"Choice {at + 1}" for at in range(len(names))], *orders(rng, names)]


def score(rng):
    return f"{rng.uniform(40, 95):.1f}"


def scores(rng, names):
    return [["dataset", *names], *([f"d{at}", *(score(rng) for _ in names)] for at in range(7))]


def leaderboard(rng, names):
    tests = ["reading", "maths", "coding", "logic"]
    return [["model", *tests], *([name, *(score(rng) for _ in tests)] for name in names)]


def long(rng, names):
    value = rng.choice(["rank", "score"])
    rows = [
        [f"v{voter}", name, at + 1 if value == "rank" else score(rng)]
        for voter, order in enumerate(orders(rng, names))
        for at, name in enumerate(order)
    ]
    return [["voter", "item", value], *rows]


def pairs(rng, names):
    return [["winner", "loser"], *(rng.sample(names, 2) for _ in range(15))]


def battles(rng, names):
    rows = ([*rng.sample(names, 2), rng.choice(["left", "right", "tie"])] for _ in range(15))
    return [["left", "right", "winner"], *rows]


def matches(rng, names):
    rows = ([*rng.sample(names, 2), rng.randrange(5), rng.randrange(4)] for _ in range(15))
    return [["home", "away", "home_goals", "away_goals"], *rows]


def matrix(rng, names):
    return [["", *names], *([a, *(rng.randrange(9) * (a != b) for b in names)] for a in names)]


def lists(rng, names):
    return [
        [f"study {at}" for at in "ABCDEF"],
        *map(list, zip(*orders(rng, names)[:6], strict=True)),
    ]


def ballots(rng, names):
    return [["voter", "ranking"], *([at, " > ".join(o)] for at, o in enumerate(orders(rng, names)))]


def unrelated(rng, rows):
    def total(row):
        return round(sum(float(cell) for cell in row if str(cell).replace(".", "").isdigit()), 1)

    first = rng.choice([0, 1, 1001])
    return rng.choice(
        [
            [first + at for at in range(len(rows))],
            rng.sample(range(10_000, 99_999), len(rows)),
            [f"R_{rng.getrandbits(30):x}" for _ in rows],
            [f"2031-03-{rng.randint(10, 28)}" for _ in rows],
            [20310300 + rng.randint(10, 28) for _ in rows],
            [rng.randint(20, 900) for _ in rows],
            [f"{rng.uniform(100, 2000):.2f}" for _ in rows],
            [f"00:{rng.randint(10, 59)}:{rng.randint(10, 59)}" for _ in rows],
            [f"{total(row):g}" for row in rows],
        ]
    )


def read_rows(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return mr.read(io.StringIO(text.getvalue()))


def wins(rows):
    data = read_rows(rows)
    matrix = (data.pairwise() if isinstance(data, mr.Rankings) else data).matrix
    return {
        (a, b): matrix[i, j] for i, a in enumerate(data.items) for j, b in enumerate(data.items)
    }


def with_unrelated(rng, table):
    header, *rows = (list(row) for row in table)
    for title in rng.sample(HEADERS, rng.randint(1, 3)):
        at, cells = rng.randint(not table[0][0], len(header)), unrelated(rng, table[1:])
        header.insert(at, rng.choice([title, "".join(rng.choices(string.ascii_lowercase, k=6))]))
        for row, cell in zip(rows, cells, strict=True):
            row.insert(at, cell)
    return [header, *rows]


LAYOUTS = [
    ranks,
    places,
    scores,
    leaderboard,
    long,
    pairs,
    battles,
    matches,
    matrix,
    lists,
    ballots,
]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_same_data_or_a_refusal(layout):
    read = 0
    for seed in range(25):
        rng = random.Random(seed)
        table = layout(rng, NAMES[: rng.randint(4, 6)])
        expected, wider = wins(table), with_unrelated(rng, table)
        try:
            found = wins(wider)
        except mr.InputError:
            continue
        if layout is leaderboard and found != expected:
            # Any scale is a benchmark's, so such a column votes, and the reading says so.
            voting = read_rows(wider).reading.partition("judged by")[2]
            assert any(repr(title) in voting for title in {*wider[0]} - {*table[0]}), wider
            continue
        assert found == expected, wider
        read += 1
    assert read
