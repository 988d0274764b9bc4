"""A group's data is that of its rows read alone."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")

NAMES = ["Ash", "Elm", "Fir", "Oak", "Yew", "Box"]
TESTS = ["logic", "maths", "prose", "code", "facts"]


def ranks(rng, items, size):
    return [
        {"judge": f"j{at}", **dict(zip(items, rng.permutation(len(items)) + 1, strict=True))}
        for at in range(size)
    ]


def scores(rng, items, size):
    return [
        {"judge": f"j{at}", **{item: rng.integers(100, 999) / 10 for item in items}}
        for at in range(size)
    ]


def leaderboard(rng, items, size):
    tests = TESTS[: 2 + size % 4]
    return [
        {"model": item, **{test: 20 * at + rng.integers(300) / 10 for test in tests}}
        for at, item in enumerate(items)
    ]


def orders(rng, items, size):
    return [
        {f"Choice {place}": item for place, item in enumerate(rng.permutation(items), 1)}
        for _ in range(size)
    ]


def long(rng, items, size):
    value = rng.choice(["rank", "score"])
    return [
        {"judge": row["judge"], "item": item, value: row[item]}
        for row in ranks(rng, items, size)
        for item in items
    ]


def matches(rng, items, size):
    scores = ("home_goals", "away_goals") if size % 2 else ("home_points", "away_points")
    rows = [(*rng.choice(items, 2, replace=False), *rng.permutation(4)[:2]) for _ in range(size)]
    return [dict(zip(("home", "away", *scores), row, strict=True)) for row in rows]


def as_text(rows, blank=""):
    titles = list({title: None for row in rows for title in row})
    lines = [titles, *([row.get(title, blank) for title in titles] for row in rows)]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)


def wins(data):
    matrix = (data.pairwise() if isinstance(data, mr.Rankings) else data).matrix
    items = list(enumerate(data.items))
    return {(first, second): matrix[a, b] for a, first in items for b, second in items}


@pytest.mark.parametrize(
    "kinds", [[ranks], [ranks, scores], [leaderboard], [orders], [long], [matches]]
)
@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    flags=st.sampled_from([{}, {"unranked": "bottom"}]),
    blank=st.sampled_from(["", "NA", "-"]),
)
def test_each_group_is_read_as_it_is_alone(tmp_path_factory, kinds, seed, flags, blank):
    rng = np.random.default_rng(seed)
    parts = {}
    for at, name in enumerate("xyz"):
        items = rng.choice(NAMES, rng.integers(3, 6), replace=False).tolist()
        parts[name] = kinds[at % len(kinds)](rng, items, rng.integers(3, 9))
    try:
        alone = {name: mr.read(io.StringIO(as_text(rows)), **flags) for name, rows in parts.items()}
    except mr.InputError:
        return  # A part is unclear by itself, so there is nothing to equal.
    folder = tmp_path_factory.mktemp("groups")
    for name, rows in parts.items():
        (folder / f"{name}.csv").write_text(as_text(rows))
    whole = as_text([{"part": name} | row for name, rows in parts.items() for row in rows], blank)
    by_column = mr.read_groups(io.StringIO(whole), by="part", **flags)
    by_file = mr.read_groups(folder / "*.csv", by="file", **flags)
    for name, data in alone.items():
        assert wins(by_column[name]) == wins(data)
        assert wins(by_file[name]) == wins(data)
        assert wins(mr.read(io.StringIO(whole), where={"part": name}, **flags)) == wins(data)


def test_a_groups_flags_give_its_data_from_the_whole_file(read_with):
    text = "year,model,logic,maths,code\n1,a,50.5,60.5,\n1,b,40.5,30.5,\n1,c,20.5,10.5,\n"
    text += "2,a,50.5,60.5,10.5\n2,b,60.5,30.5,70.5\n"
    groups = mr.read_groups(io.StringIO(text), by="year")
    assert [len(data) for data in groups.values()] == [2, 3]
    for data in groups.values():
        assert wins(read_with(text, data.reading.flags)) == wins(data)


@pytest.mark.parametrize(("word", "blank"), [("pending", None), ("NA", None), ("0", "0")])
def test_a_benchmark_that_the_largest_group_lacks_votes_in_the_others(word, blank):
    text = "year,model,logic,maths,code\n"
    text += f"1,a,50.5,60.5,{word}\n1,b,40.5,30.5,{word}\n1,c,20.5,10.5,{word}\n"
    text += "2,a,50.5,60.5,10.5\n2,b,60.5,30.5,70.5\n"
    groups = mr.read_groups(io.StringIO(text), by="year", blank=blank)
    assert [len(data) for data in groups.values()] == [2, 3]


def test_an_item_named_like_a_blank_stays_in_a_small_group():
    text = "ward,1st,2nd,3rd\nx,Ash,Elm,None\nx,None,Ash,Elm\nx,Elm,Ash,None\ny,Ash,None,Elm\n"
    assert mr.read_groups(io.StringIO(text), by="ward")["y"].orders == [["Ash", "None", "Elm"]]
    assert mr.read(io.StringIO(text), where="ward=y").orders == [["Ash", "None", "Elm"]]


SURVEY = "site,judge,Ash,Elm,Fir\n" + "".join(f"x,{j},1,2,3\n" for j in "abcd") + "x,e,2,1,3\n"


def test_a_group_too_small_to_show_its_layout_follows_the_largest():
    text = "year,Ash,Elm,Fir\n" + "x,1,2,3\nx,2,1,3\nx,1,3,2\n" + "y,,1,\n"
    assert mr.read_groups(io.StringIO(text), by="year")["y"].orders == [["Elm"]]


def test_ratings_beside_ranks_are_asked_about():
    text = SURVEY + "y,a,3,3,2\ny,b,2,3,3\ny,c,3,2,3\n"
    with pytest.raises(mr.InputError, match=r"whether low or high is better \(where site is 'y'\)"):
        mr.read_groups(io.StringIO(text), by="site")


def test_groups_in_different_layouts_are_a_warning():
    with pytest.warns(mr.InputWarning, match="in 'y': this is read in the layout scores"):
        mr.read_groups(io.StringIO(SURVEY + "y,a,7.5,8.5,1.5\ny,b,6.5,9.5,2.5\n"), by="site")


def test_a_doubt_in_a_small_group_is_not_hidden_by_the_largest():
    text = "year,home,away,home_goals,away_goals,winner\n"
    text += "1,a,b,2,0,a\n1,b,c,1,0,b\n1,c,a,0,3,a\n2,a,b,2,0,b\n2,b,a,1,0,a\n"
    with pytest.raises(mr.InputError, match=r"different winners.*where year is '2'"):
        mr.read_groups(io.StringIO(text), by="year")


def test_conditions_on_the_groups_own_column_choose_groups():
    text = "year,winner,loser\n2029,a,b\n2030,b,a\n2031,a,c\n"
    for where in (["year=2030", "year=2031"], ["year>2029"]):
        assert list(mr.read_groups(io.StringIO(text), by="year", where=where)) == ["2030", "2031"]
