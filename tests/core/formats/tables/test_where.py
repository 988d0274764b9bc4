"""Choosing rows by comparisons."""

import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore:.*never compared:mallowrank.InputWarning")


def kept(cells, *conditions, **options):
    """The numbers of the rows that stay."""
    rows = [{"x": cell, "winner": f"w{at}", "loser": "z"} for at, cell in enumerate(cells)]
    items = mr.read(rows, where=conditions, **options).items
    return [int(item[1:]) for item in items if item != "z"]


@pytest.mark.parametrize(
    ("conditions", "rows"),
    [
        (["x<10"], [0, 3]),
        (["x<=10"], [0, 1, 3]),
        (["x>10"], [2]),
        (["x >= 10"], [1, 2]),
        (["x!=10"], [0, 2, 3, 4]),
        (["x>-2", "x<100"], [0, 1, 3]),
        (["x=9", "x=100", "x>9"], [2]),
        (["x!=", "x!=9"], [1, 2, 3]),
    ],
)
def test_numbers_are_compared_as_numbers(conditions, rows):
    assert kept(["9", "10.0", "100", "-1.5", ""], *conditions) == rows


DAYS = [
    ["2030-12-31", "2031-01-02", "2031-01-13", "2031-02-01"],
    ["2030-12-31T23:59:59Z", "2031-01-02 18:30", "2031-01-13T00:00:00+02:00", "2031-02-01 07:00"],
    ["20301231", "20310102", "20310113", "20310201"],
    ["31/12/2030", "02/01/2031", "13/01/31", "01/02/2031"],
    ["12/31/2030 11:59 PM", "1/2/2031 6:30 PM", "1/13/2031 12:00 AM", "2/1/2031 7:00 AM"],
    ["31.12.2030", "2.1.2031", "13.1.2031", "1.2.2031"],
    ["Dec 31, 2030", "January 2nd, 2031", "Mon, 13 Jan 2031", "1-Feb-31"],
    ["2030/12/31", "2031/1/2", "2031/1/13", "2031/2/1"],
]


@pytest.mark.parametrize("days", DAYS)
def test_dates_are_compared_by_the_whole_day_month_or_year(days):
    assert kept(days, "x>=2031-01-02") == [1, 2, 3]
    assert kept(days, "x<=2031-01-02") == [0, 1]
    assert kept(days, "x>2031-01-02") == [2, 3]
    assert kept(days, "x<2031-01-13") == [0, 1]
    assert kept(days, "x<=2031-01") == [0, 1, 2]
    assert kept(days, "x>2030") == [1, 2, 3]


def test_a_time_of_day_is_a_moment():
    assert kept(DAYS[4], "x<2031-01-02 18:30") == [0]
    assert kept(DAYS[4], "x<=2031-01-02 18:30") == [0, 1]


@pytest.mark.parametrize(
    ("cells", "condition", "cause"),
    [
        (["01/02/2031", "03/04/2031"], "x>2031-01-15", "the day or the month first"),
        (["2031-01-01", "soon"], "x>2030", "row 2, under 'x': 'soon' is not a date"),
        (["1", "2", "many"], "x>1", "row 3, under 'x': 'many' is not a number"),
        (["a", "b"], "x>a", "compares numbers with a number"),
        (["2031-01-01", "2031-01-02"], "x>01/02/2031", "such as 2031-01-31"),
        (["1", "2"], "x>2", "no row has all of"),
    ],
)
def test_what_cannot_be_compared_is_refused(cells, condition, cause):
    with pytest.raises(mr.InputError, match=cause):
        kept(cells, condition)


def test_odd_cells_can_be_left_out_first():
    assert kept(["1", "2", "many"], "x>1", "x!=many") == [1]
    assert kept(["2031-01-01", "soon"], "x>2030", blank="soon") == [0]


def test_a_value_that_skips_nothing_may_be_mistyped():
    with pytest.warns(mr.InputWarning, match="no row has 'bda' under 'x'"):
        assert kept(["good", "bad"], "x!=bda") == [0, 1]


def test_a_title_or_a_value_may_hold_an_operator():
    rows = [{"age>30": "yes", "band": ">90", "winner": "a", "loser": "b"}]
    rows += [{"age>30": "no", "band": "<90", "winner": "c", "loser": "d"}]
    assert mr.read(rows, where=["age>30=yes"]).items == ("a", "b")
    assert mr.read(rows, where=["band=<90"]).items == ("c", "d")
