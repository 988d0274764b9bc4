"""What makes a wrong reading plain to see, and the checks that must stay quiet on a right one."""

import io
import sys
import warnings

import pytest

import mallowrank as mr

QUOTE = '"' if sys.platform == "win32" else "'"

pytestmark = pytest.mark.filterwarnings("error::mallowrank.InputWarning")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("home,visitor,result\na,b,H\nb,c,D\nc,a,A\n", "Line 4: a beat c"),
        ("home,away,score\na,b,1-1\nb,a,2-0\n", "Line 3: b beat a"),
        ("winner,loser,count\na,b,5\nb,a,1\n", "Line 2: a beat b (weight 5)"),
        (
            "home,away,home_wins,away_wins\na,b,2,2\nb,a,1,4\n",
            "Line 3: b against a won 1 and lost 4",
        ),
        (",a,b\na,0,1\nb,3,0\n", "Line 3: b against a won 3 and lost 1"),
        ("voter,a,b,c,d\n1,,,,\n2,1,,,\n3,2,4,1,3\n4,1,2,3,4\n", "Line 4: c first, then a, d, …"),
        ("a = b > c\n2: c > a\n", "Line 1: a = b first, then c"),
        ("model,acc,f1\na,0.5,0.7\nb,0.6,0.8\n", "Column 'acc': b first, then a"),
        (
            "judge,item,rank\nIda,a,2\nJon,a,1\nIda,b,1\nJon,b,2\n",
            "Line 2 and the other rows of 'Ida': b first, then a",
        ),
    ],
)
def test_a_telling_row_is_shown_in_words(read_with, text, words):
    assert read_with(text).reading.example == words


def test_a_rare_contradiction_is_only_a_warning(read_with):
    text = "home,away,home_goals,away_goals,result\n" + "a,b,2,0,H\nb,a,0,1,A\n" * 40
    with pytest.warns(mr.InputWarning, match="in 1 of 81 rows compared, such as line 82"):
        assert read_with(text + "a,b,0,3,H\n").matrix[0, 1] == 81


@pytest.mark.parametrize(
    "text",
    [
        "home,away,home_goals,away_goals,winner\na,b,1,1,b\nb,a,2,2,a\na,b,2,0,a\n",  # Penalties.
        "home,away,home_goals,away_goals,away_won\na,b,2,0,0\nb,a,1,2,1\na,b,1,2,1\n",
        "team1,team2,toss_winner,winner\na,b,a,b\nb,a,a,b\na,b,b,a\n",
        "player1,player2,winner,score\na,b,b,6-4\nb,a,a,6-2\na,b,a,7-5\n",
        "model_a,model_b,winner_a,winner_b,winner_both\na,b,1,0,0\nb,a,0,1,0\na,b,0,0,1\n",
        "Winner,Loser,WPts,LPts\na,b,90,150\nb,a,151,91\n",
        "player1,player2,winner,pts1,pts2\na,b,a,900,1500\nb,a,b,1501,901\n",
        "id,Tea - 1st place (3 points),Tea - 2nd place (1 point)\n1,a,b\n2,b,c\n",
        "winner,loser\nGPT 4,GPT\nGPT,10\n10,10 years\n",
        "winner,loser,status\na,b,ok\nb,a,ok\n",
        "winner,loser,topic\na,b,spam\nb,a,travel\n",
        "metric,dataset,model,score\nauc,d,a,1.5\nauc,d,b,2.5\nauc,e,a,1.5\nauc,e,b,0.5\n",
        "voter,a,b,c\n1,1,1,3\n2,1,2,2\n3,2,1,2\n4,1,1,3\n5,3,1,1\n6,1,2,3\n",
        "id,Rank [a],Rank [b],Rank [c],shown 1,shown 2,shown 3\n1,1,2,3,2,1,3\n2,2,1,3,3,2,1\n"
        "3,1,3,2,1,2,3\n",
        "model,acc,f1\nRoe v. Wade,0.5,0.7\nMapp v. Ohio,0.6,0.8\n",
        "model,acc,f1\nen-de,0.5,0.7\nde-en,0.6,0.8\n",
        "a > b > c\nd > e > f\nb > d > g\ng > a > e\nc > f > g\na > d > f\nb > c > e\n",
    ],
)
def test_sound_files_raise_no_doubt(read_with, text):
    assert len(read_with(text).items) > 1


@pytest.mark.parametrize(
    ("header", "good", "bad", "flags"),
    [
        ("result", "SAT", "TIMEOUT", "--where 'result!=TIMEOUT'"),
        ("outcome", "ok", "segv", "--where outcome=ok"),
        ("is_correct", "yes", "no", "--where is_correct=yes"),
        ("timed_out", "False", "True", "--where timed_out=False"),
        ("exit code", "0", "139", "--where 'exit code=0'"),
        ("solver status", "opt", "limit", "--where 'solver status=opt'"),
    ],
)
def test_a_status_is_named_with_flags_that_skip_the_failures(read_with, header, good, bad, flags):
    text = f"instance,solver,seconds,{header}\n"
    text += f"p,a,2.5,{good}\np,b,0.5,{bad}\nq,a,1.5,{good}\nq,b,3.5,{good}\n"
    shown = flags.replace("'", QUOTE)
    with pytest.warns(mr.InputWarning, match=f"looks like a status.* give {shown},"):
        read_with(text)
    assert read_with(text, flags).orders == [["a"], ["a", "b"]]


def test_one_metric_that_runs_the_other_way_is_named(read_with):
    text = "metric,dataset,model,score\n"
    text += "".join(f"auc,{name},a,0.9\nauc,{name},b,0.7\n" for name in "def")
    text += "".join(f"rmse,{name},a,1.5\nrmse,{name},b,2.5\n" for name in "de")
    with pytest.warns(mr.InputWarning, match="'metric' is 'rmse', but higher is taken"):
        read_with(text, "--where metric=rmse")
    advice = f"in 'rmse': .* --where {QUOTE}metric=rmse↓{QUOTE} and a plain"
    with pytest.warns(mr.InputWarning, match=advice):
        mr.read_groups(io.StringIO(text), by="metric")
    groups = mr.read_groups(io.StringIO(text), by="metric", where=["metric=rmse↓", "metric=auc"])
    assert [data.orders[0] for data in groups.values()] == [["a", "b"], ["a", "b"]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("home,away,loser\na,b,b\nb,a,b\n", "with the loser's name in 'loser'"),
        ("away,home,home_win\na,b,0\nb,a,1\n", "a high result is a win for 'home'"),
        ("home,away,home_win\na,b,1\nb,a,0\n", "a high result is a win for 'home'"),
    ],
)
def test_the_read_line_says_whose_result_a_column_holds(read_with, text, words):
    data = read_with(text)
    assert words in data.reading
    assert data.cost(["a", "b"]) == 0


@pytest.mark.parametrize("winners", ["baa", "AAH", "101"])
def test_a_second_result_is_a_question_unless_one_is_stated(read_with, winners):
    text = "home,away,home_goals,away_goals,winner\na,b,2,0,{}\nb,a,2,0,{}\na,b,3,1,{}\n"
    text = text.format(*winners)
    with pytest.raises(mr.InputError, match="different winners"):
        read_with(text)
    assert read_with(text, "--value-column home_goals+away_goals").matrix.sum() == 3


@pytest.mark.parametrize("mark", [" ~ ", "/", " und ", "_", " -> "])
def test_any_mark_may_join_two_names(read_with, mark):
    text = f"1st,2nd,3rd\nAsh,Elm,Fir\nAsh{mark}Elm,Fir,\nElm,Ash,Fir\n"
    with pytest.raises(mr.InputError, match="may be ties") as question:
        read_with(text)
    flags = question.value.offers[0].options.flags()
    assert read_with(text, flags).orders[1] == [("Ash", "Elm"), "Fir"]


def test_numbers_stay_the_items_where_two_share_a_name(read_with):
    data = read_with("winner_id,winner_label,loser_id,loser_label\n1,Ann,2,Bo\n2,Bo,3,Ann\n")
    assert data.items == ("1", "2", "3")
    assert "do not match the numbers one to one" in data.reading


def test_a_sum_ties_despite_rounding_and_needs_all_its_parts(read_with):
    text = "judge,item,x,y\nI,a,0.1,0.2\nI,b,0.3,0\nI,c,1,0\nJ,a,9,\nJ,b,1,1\nJ,c,1,2\n"
    data = read_with(text, "--value-column x+y --better higher")
    assert data.orders == [["c", ("a", "b")], ["c", "b"]]
    assert "the values in 'x', 'y' are added up; rows that lack one" in data.reading


def test_parts_of_a_sum_must_point_one_way(read_with):
    text = "judge,item,score,time\nI,a,1,2\nI,b,3,1\nJ,a,2,2\nJ,b,1,1\n"
    with pytest.raises(mr.InputError, match="whether low or high is better"):
        read_with(text, "--value-column score+time")


@pytest.mark.parametrize(
    "header", ["a+b,a,b", "column 2,,column 1", "x,X,x*", "a↓,a,[a]", "a=1,a!,a<b"]
)
def test_flags_name_any_column_faithfully(read_with, header):
    with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
        data = read_with(f"voter,{header}\n1,1,2,3\n2,3,1,2\n3,2,3,1\n", "--layout ranks")
    assert data.ranks.tolist() == [[0, 1, 2], [2, 0, 1], [1, 2, 0]]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("a,b\n2.5,3.5\n1.5,4.5\n", "--layout scores", "is assumed"),
        ("a error rate,b error rate\n2.5,3.5\n1.5,4.5\n", "--layout scores", "is assumed"),
        ("a ↓,b ↓\n2.5,3.5\n1.5,4.5\n", "--layout scores", "is assumed"),
        ("task,model,time\np,a,1.5\np,b,2.5\nq,a,1.5\nq,b,3.5\n", "--layout scores", "is assumed"),
        ("model,acc,latency\na,0.5,7.5\nb,0.6,8.5\n", "--layout leaderboard", "in 'latency'"),
        ("home,away,h,a\nx,y,71,68\ny,x,70,72\n", "--value-column h+a", "is assumed"),
        ("home,away,home_win\nx,y,45\ny,x,80\n", "--winner-column home_win", "between 0 and 1"),
        ("a,b,c\n12:5,4,1\n3:0,2,5\n", "--layout scores --better higher", "'a' is left out"),
        ("model,f1 a,f1 b,f1 std\nx,.5,.6,.1\ny,.7,.8,.2\n", "--column 'f1*'", "matches 'f1 std'"),
        ("winner,loser\n(8) Ash,Elm\nElm,Ash\n", "", "'.8. Ash', 'Ash' differ only in a seed"),
        ("winner,loser\nAsh,Elm\nElm,#12 Ash\n", "", "differ only in a seed"),
        (
            "a,b,c,d\nAsh,Elm,Fir,Oak\nFir,Oak,Elm,Ash\n",
            "--winner-column a+b --loser-column c+d",
            "in another order",
        ),
    ],
)
def test_what_a_reading_assumes_or_drops_is_a_warning(read_with, text, flags, words):
    with pytest.warns(mr.InputWarning, match=words):
        read_with(text, flags)


def test_a_spread_is_left_out_only_beside_its_measure(read_with):
    text = "run,std::map,std_sort,mean_heap,std_heap\nx,1.5,2.5,3.5,0.1\ny,1.6,2.4,3.7,0.2\n"
    data = read_with(text, "--layout scores --better lower")
    assert data.items == ("std::map", "std_sort", "mean_heap")


def test_an_odd_cell_in_a_stated_result_is_named(read_with):
    with pytest.raises(mr.InputError, match="line 3, under 'p': 'about 1' does not tell who won"):
        read_with("a,b,p\nx,y,0.3\ny,x,about 1\nx,y,1\n", "--winner-column p --better higher")
