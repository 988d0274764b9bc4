"""Roles found from a table's structure, and the questions asked where it shows none."""

import re

import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")

TASTING = [("Ida", "Ash", 1), ("Ida", "Elm", 2), ("Ida", "Fir", 3), ("Jon", "Elm", 1)]
TASTING += [("Jon", "Ash", 2), ("Jon", "Fir", 3), ("Kai", "Ash", 1), ("Kai", "Fir", 2)]
TASTING += [("Kai", "Elm", 3)]
STRENGTH = {"Ash": 12.5, "Elm": 13.5, "Fir": 11.0}
METRICS = """task,metric,a,b,c
t1,auc,0.91,0.82,0.73
t2,auc,0.85,0.81,0.77
t3,logloss,0.21,0.35,0.48
t4,logloss,0.31,0.33,0.52
"""


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def order(data):
    return mr.consensus(data).order


def test_ranks_that_count_within_one_key_show_the_judge(read_with):
    rows = [(item, judge, rank) for judge, item, rank in TASTING]
    data = read_with(table("Puu,Kuka,rank", rows))
    assert order(data) == ["Ash", "Elm", "Fir"]
    assert "voters in 'Kuka'" in data.reading


def test_a_number_that_follows_from_the_item_is_never_offered_as_its_value(asked):
    rows = [(judge, item, STRENGTH[item], 9.5 - rank) for judge, item, rank in TASTING]
    message, offers = asked(table("Kuka,Puu,Vahvuus,Arvio", rows))
    assert "Vahvuus" in message
    assert not any("Vahvuus" in flags for flags in offers)


def test_a_question_shows_every_column_that_varies(asked):
    header = ",".join(f"{'a long question ' * 9}{at}" for at in range(600))
    rows = [[f"寿司寿司寿司寿司寿司{at}{row * (at % 2)}" for at in range(600)] for row in "xyz"]
    message, _ = asked(table(header, rows))
    assert re.findall(r" column (\d+) 3 ", message) == [str(at) for at in range(2, 601, 2)]
    assert "the same in every row: 300" in message


def test_long_flags_go_on_in_lines_that_a_shell_takes(read_with, asked):
    names = [f"{word} of the reading test" for word in ("first", "second", "third", "latency")]
    rows = [("a", 0.9, 0.8, 0.7, 1.5), ("b", 0.5, 0.6, 0.4, 2.7), ("c", 0.2, 0.1, 0.3, 3.4)]
    text = table(",".join(["model", *names]), rows)
    flags = asked(text)[1][0]
    assert len(flags) > 80
    assert mr.consensus(read_with(text, flags)).cost == 0


@pytest.mark.parametrize("name", ["Age", "Year", "Total"])
def test_an_item_stays_whatever_its_name(read_with, name):
    rows = [(1, 1, 2, 3), (2, 2, 1, 3), (3, 1, 3, 2), (4, 1, 2, 3)]
    data = read_with(table(f"respondent,Price,{name},Size", rows), "--layout ranks")
    assert order(data) == ["Price", name, "Size"]


def test_a_player_called_best_stays_in_the_last_row(read_with):
    rows = [("Law", 7.1, 6.2, 8.3), ("Moore", 8.4, 7.9, 6.1), ("Best", 7.7, 8.8, 5.2)]
    assert "Best" in read_with(table("player,passing,pace,heading", rows)).items


def test_a_benchmark_votes_whatever_its_scale(read_with):
    rows = [("a", 0.61, 0.70, 1250), ("b", 0.58, 0.62, 1130), ("c", 0.48, 0.59, 1010)]
    data = read_with(table("model,reading,maths,arena", rows))
    assert "judged by 'reading', 'maths', 'arena'" in data.reading


def test_an_assumed_direction_is_a_warning(read_with):
    rows = [("d1", 2.3, 1.4, 0.9), ("d2", 2.1, 1.6, 1.3), ("d3", 2.0, 2.2, 1.1)]
    with pytest.warns(mr.InputWarning, match="--better"):
        read_with(table("dataset,a,b,c", rows))


def test_rows_that_differ_in_their_metric_are_asked_about(read_with, asked):
    message, offers = asked(METRICS)
    assert "'metric'" in message
    assert order(read_with(METRICS, offers[0])) == ["a", "b", "c"]
    assert mr.consensus(read_with(METRICS, offers[0])).cost == 0


def test_columns_that_run_against_their_summary_are_asked_about(read_with, asked):
    rows = [("a", 0.9, 0.11, 0.12, 0.15), ("b", 0.6, 0.21, 0.19, 0.22)]
    rows += [("c", 0.4, 0.29, 0.33, 0.27), ("d", 0.1, 0.41, 0.38, 0.44)]
    text = table("Model,Mean win rate,reading,maths,code", rows)
    assert order(read_with(text, asked(text)[1][0])) == ["a", "b", "c", "d"]


def test_a_name_that_joins_two_others_is_asked_about_and_the_offer_suits_a_shell(read_with, asked):
    text = "1st,2nd,3rd\nAsh,Elm,Fir\nAsh & Elm,Fir,\nElm,Ash,Fir\n"
    flags = asked(text)[1][0]
    assert flags == "--tie-mark '&'"
    assert read_with(text, flags).orders[1] == [("Ash", "Elm"), "Fir"]


def test_a_single_judge_is_a_warning(read_with):
    with pytest.warns(mr.InputWarning, match="one judge|single"):
        read_with("judge,item,rank\nIda,Ash,1\nIda,Elm,2\nIda,Fir,3\n")


def test_best_and_worst_leave_the_rest_between_them(read_with):
    text = "shown1,shown2,shown3,shown4,best,worst\na,b,c,d,b,c\nb,c,d,e,e,d\n"
    assert read_with(text).orders == [["b", ("a", "d"), "c"], ["e", ("b", "c"), "d"]]


def test_a_side_may_be_named_by_two_columns(read_with):
    text = "kind1,level1,kind2,level2,chosen\nblur,1,blur,2,1\nhiss,1,blur,1,2\nblur,2,hiss,1,1\n"
    data = read_with(text, "--item-column kind1+level1+kind2+level2 --winner-column chosen")
    assert order(data) == ["blur 1", "blur 2", "hiss 1"]


def test_a_loop_in_an_edge_list_is_skipped_and_counted(read_with):
    data = read_with("1 2 3\n2 2 1\n2 3 4\n", "--layout pairs")
    assert order(data) == ["1", "2", "3"]
    assert "against itself skipped: 1" in data.reading


def test_an_item_listed_twice_is_averaged_only_when_asked(read_with, asked):
    rows = [("a", 9.5, 9.1), ("b", 6.5, 6.1), ("c", 5.5, 5.1), ("a", 2.5, 2.1)]
    text = table("model,reading,maths", rows)
    assert "'a'" in asked(text)[0]
    assert order(read_with(text, "--layout leaderboard --item-column model")) == ["b", "a", "c"]


def test_a_last_row_that_sums_the_items_is_left_out_whatever_its_name(read_with):
    rows = [("Ash", 51.3, 410, 77), ("Elm", 30.2, 233, 41), ("Fir", 18.5, 120, 35)]
    text = table("model,a,b,c", [*rows, ("alle", 100.0, 763, 153)])
    assert order(read_with(text, "")) == ["Ash", "Elm", "Fir"]
    rival = table("model,a,b,c", [*rows, ("Oak", 100.0, 700, 90)])
    assert order(read_with(rival, ""))[0] == "Oak"


def test_yes_and_no_are_not_taken_for_ranks_with_gaps(asked):
    rows = [(who, day, (who * len(day)) % 2) for who in range(1, 9) for day in ("Mon", "Tues")]
    message, _ = asked(table("Subject,Time,Awake", rows))
    assert "no answer" not in message
    assert "--value-column" in message
