"""Tables as programs and people write them. In the samples, "/" ends a line."""

import re

import pytest
from hydra import compose, initialize_config_dir

import mallowrank as mr
from mallowrank.data._access import draws_of
from mallowrank_pipeline.planning._config import config_folder, register_schema, resolved
from mallowrank_pipeline.planning._planner import make_plan

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")

RUNS = (
    "algo,problem,seed,acc,f1 / a,p,0,.9,.1 / a,p,1,.2,.1 / b,p,0,.6,.2 / b,p,1,.6,.2 / "
    "a,q,0,.8,.1 / a,q,1,.7,.1 / b,q,0,.1,.2 / b,q,1,.3,.2"
)
FORM = "Time,Fruit [a],Fruit [b],Veg [c],Veg [d] / 9:00,1,2,2,1 / 9:01,1,2,2,1"
ZEROS = '"",a,b,c / 1,1,2,0 / 2,0,1,0 / 3,2,1,3'
BOARD = "model,x,y,z,{} / a,61.5,70.2,55.1,{} / b,58.3,72.7,84.4,{} / c,88.5,79.3,47.4,{}"


def text(sample):
    return sample.replace(" / ", "\n") + "\n"


def ballots(data):
    """Rankings as "ab c(de)", and pairwise weights as "ab2 ba1"."""
    if isinstance(data, mr.Pairwise):
        named = list(enumerate(data.items))
        wins = ((a + b, data.matrix[i, j]) for i, a in named for j, b in named)
        return " ".join(sorted(f"{pair}{weight:g}" for pair, weight in wins if weight))
    return " ".join(
        "".join(f"({''.join(sorted(p))})" if isinstance(p, tuple) else p for p in order)
        + (f"{weight:g}" if weight != 1 else "")
        for order, weight in zip(data.orders, data.weights, strict=True)
    )


@pytest.mark.parametrize(
    ("sample", "flags", "expected", "said"),
    [
        # Benchmarks
        (
            "task,a,b / p,93.3(0.5),**94.1** / q,71.2 ± 0.3,70.9 +/- 2",
            "",
            "ba ab",
            "first number: 3",
        ),
        (
            "task,a,b / unit,%,% / p,1.5,2.5 / q,3.5,1.5 / Avg. rank,1.5,1.5",
            "",
            "ba ab",
            "'Avg. rank'",
        ),
        ("task,a,b / p,11.53,82.21 / q,33.51,41.57 / All,22.52,61.89", "", "ba ba", "mean or sum"),
        ("model,x,y / ,↑,↓ / a,1.5,9.5 / b,2.5,8.5", "", "ba ba", "lower in 'y'"),
        (
            "model,P,,Q, / ,acc,f1,acc,f1 / a,.1,.2,.3,.4 / b,.2,.3,.4,.3",
            "",
            "ba ba ba ab",
            "rows: 2",
        ),
        (BOARD.format("Index 5", 62.27, 71.8, 71.73), "", "cab cba bac", "mean, sum or rank"),
        (BOARD.format("pos.", 2.33, 2, 1.67), "", "cab cba bac", "'pos.'"),
        (BOARD.format("mr", 2.333, 2, 1.667), "", "cab cba bac", "mean, sum or rank"),
        (BOARD.format("Params (B)", 7, 13, 70), "", "cab cba bac", "'Params (B)'"),
        (BOARD.format("lag", 7, 13, 70), "--column x --column lag↓", "cab abc", "lower in 'lag'"),
        (
            "Notes, first. /  / |model|x| / |:-|-:| / |*Open*|| / |[a](u)|1.5| / |**b**|2.5|",
            "",
            "ba",
            "skipped: 1",
        ),
        ("# runs / # task a b / p 1,656.5 1,281.0 / q 9.5 2,649.0", "", "ab ba", "comment"),
        (RUNS, "--value-column acc", "ba ab", "8 values are averaged into 4"),
        (RUNS, "--value-column acc --where seed=0", "ab ab", "skipped by --where: 4"),
        (RUNS, "--value-column acc --voter-column problem+seed", "ab ba ab ab", "4 rankings"),
        (
            "u,v,w / a,p,1 / b,p,2",
            "--voter-column v --item-column u --value-column w --better lower",
            "ab",
            "lower w",
        ),
        # Battles, matches and races
        (
            "model_a,model_b,winner / a,b,model_b / a,c,tie (both bad) / c,c,model_a",
            "",
            "ba1",
            "itself skipped: 1",
        ),
        (
            "team1,team2,toss_winner,winner / a,b,b,a / b,c,b,c / c,a,a,",
            "",
            "ab1 cb1",
            "result skipped: 1",
        ),
        (
            "Home,Away,HTR,FTR / a,b,H,A / b,c,A,D / c,a,D,H",
            "",
            "ba1 ca1",
            "draws: 1",
        ),
        (
            "HomeTeam,AwayTeam,FTHG,FTAG,HTHG,HTAG / a,b,2,3,1,0 / b,c,1,0,0,0",
            "",
            "ba1 bc1",
            "'FTHG'",
        ),
        ("Time,Team 1,FT,Team 2 / 15:00,a,4-1,b / 15:30,c,0–2 (0-1),b", "", "ab1 bc1", "'FT'"),
        ("White,Black,Result / a,b,0-1 / b,c,1/2-1/2 / c,a,1-0", "", "ba1 ca1", "draws"),
        (
            "p1,p2,home_win / a,b,1 / b,c,0",
            "--item-column p1+p2 --winner-column home_win --better higher",
            "ab1 cb1",
            "",
        ),
        ("home,away,away_win / a,b,1 / b,c,0", "", "ba1 bc1", ""),
        ("left,right,loser / a,b,a / b,c,c", "", "ba1 bc1", ""),
        ("player1,player2,wins1,wins2 / a,b,3,1", "", "ab3 ba1", "wins of each"),
        ("judge,bottom_item,top_item / 1,a,b / 1,c,b", "", "ba1 bc1", "'judge'"),
        (
            "winner_id,winner_name,loser_id,loser_name / 7,a,8,b / 8,b,9,c",
            "",
            "ab1 bc1",
            "'winner_id'",
        ),
        ("u,v / a,b", "--winner-column 'column 2' --loser-column 'column 1'", "ba1", ""),
        (
            "Venue,Finish,Name,Club / p,1,a,R / p,2,b,S / p,DNF,c,R / q,1,b,S / q,T2,c,R / "
            "q,T2,a,R",
            "",
            "ab b(ac)",
            "'DNF'",
        ),
        ("Race,Pos,Driver,Pts / p,1,a,9 / p,Ret,b,0 / q,1,b,9 / q,2,a,6", "", "ab ba", "put last"),
        ("heat,athlete,time / 1,a,1:02.5 / 1,b,59.9 / 2,a,58.0 / 2,b,DQ", "", "ba a", "lower time"),
        ("bot_1,bot_2,outcome / a,b,bot_2 / b,c,bot_1 / c,a,draw", "", "ba1 bc1", "'outcome'"),
        ("Heim,Ergebnis,Gast / a,2:1,b / b,0:3,c / c,1:1,a", "", "ab1 cb1", "'Ergebnis'"),
        # Surveys
        (
            "Progress,Q1_1,Q1_2,Q2_1,Q2_2 / "
            "Progress,Rank - all - a,Rank - all - b,Rate - c,Rate - d / "
            '"{""ImportId"":1}",x,x,x,x / 100,2,1,5,5 / 100,1,2,4,5',
            "--column Q1",
            "ba ab",
            "header rows: 3",
        ),
        (
            "ID,Start,Rank these,,,Age / ,,a,b,c,Response / 71,x,1,2,3,33 / 72,y,3,1,2,41",
            "",
            "abc bca",
            "",
        ),
        ("id,seed,t[1],t[2],m[1],m[2] / 1,992,a,b,Yes,Yes / 2,17,b,a,No,No", "", "ab ba", "'m[1]'"),
        (FORM, "--column Veg", "dc dc", "'Fruit [a]'"),
        (FORM, "--column 'Fruit [*]'", "ab ab", "'Veg [c]'"),
        # Vote records
        (
            "Cast Vote Record,Mayor 1st Choice (15),Mayor 2nd Choice (16) / 1,a,b / "
            "2,b,overvote / 3,skipped,a",
            "",
            "ab b a",
            "skipped: 2",
        ),
        ("rank1,rank2,rank3 / a,b,a / b|c,a,c", "", "ab (bc)a", "repeats of an item skipped: 2"),
        ("rank1,rank2 / a,UWI / b,a", "--blank UWI", "a ba", "'UWI'"),
        (
            "Row,Choice_1_1:M:1:Vote 1:a:X,Choice_1_1:M:2:Vote 1:a:X,Choice_2_1:M:1:Vote 1:b:X,"
            "Choice_2_1:M:2:Vote 1:b:X / 1,0,1,1,0 / 2,1,1,0,0",
            "",
            "ba a",
            "marks merged",
        ),
        (
            "Poll,5.1,,, / ,M,M,M,M / ,a(1),b(1),a(2),b(2) / CvrNumber,X,Y,X,Y / 1,0,1,1,0 / "
            "2,1,0,0,1",
            "",
            "ba ab",
            "rows: 4",
        ),
        # Tables from R, and lists
        (
            '"",a,b,c,Anzahl / 1,1,2,3,2 / 2,1,3,2,1 / 3,2,1,3,4 / 4,3,1,2,1',
            "",
            "abc2 acb bac4 bca",
            "'Anzahl'",
        ),
        ("a,b,c,n / 1,2,3,2 / 2,1,3,1", "--layout ranks", "abc2 bac", "weights from 'n'"),
        (ZEROS, "--blank 0", "ab b bac", "taken as blank: 3"),
        ('"",V1,V2,V3,n / 1,a,b,c,5 / 2,b,NA,NA,2', "--layout orders", "abc5 b2", "'NA'"),
        ("rank,Lee,Wu / 1,a,c / 2,b,a / 3,a,NA / 4,c,NA", "--layout lists", "abc ca", "repeats"),
        # JSON
        (
            '{"left":"a","right":"b","winner":"right","log":[{"x":1}]} / '
            '{"left":"c","right":"b","winner":"left"}',
            "",
            "ba1 cb1",
            "'log'",
        ),
        (
            '{"n": 2, "rows": [{"id": 1, "order": ["b", "a"]}, {"id": 2, "order": ["a", "b"]}]}',
            "",
            "ba ab",
            "",
        ),
        ('{"columns": ["a", "b"], "data": [[2, 1], [1, 2]]}', "", "ba ab", ""),
    ],
)
def test_what_is_read_and_said(read_with, sample, flags, expected, said):
    data = read_with(text(sample), flags)
    assert ballots(data) == expected
    assert said in data.reading


@pytest.mark.parametrize(
    ("sample", "flags", "seen", "offered"),
    [
        (RUNS, "", "'acc', 'f1'", {"--value-column acc": "ba ab", "--value-column f1": "ba ba"}),
        (FORM, "", "'Fruit', 'Veg'", {"--column 'Fruit*'": "ab ab", "--column 'Veg*'": "dc dc"}),
        (
            "1st,2nd,3rd / a,leer,leer / b,leer,leer / b,a,c",
            "",
            "'leer'",
            {"--blank leer": "a b bac"},
        ),
        (
            "p,q,note / a,b,ok / b,a,fine",
            "--layout lists",
            "'note'",
            {"--layout lists --ignore-column note": "ab ba"},
        ),
        (ZEROS, "--layout ranks", "the number 0", {"--layout ranks --blank 0": "ab b bac"}),
        (
            "voter,a,b,c,k / u,1,2,3,2 / v,1,3,2,1 / w,2,1,3,1 / x,3,1,2,7",
            "--layout ranks",
            "'k' are unlike",
            {
                "--layout ranks --weight-column k": "abc2 acb bac bca7",
                "--layout ranks --ignore-column k": "abc acb bac bca",
            },
        ),
        (
            "player1,player2,outcome / a,b,1 / b,c,0",
            "",
            "won, or that it lost",
            {"--better higher": "ab1 cb1", "--better lower": "ba1 bc1"},
        ),
    ],
)
def test_a_refusal_offers_complete_flags_that_work(read_with, asked, sample, flags, seen, offered):
    message, offers = asked(text(sample), flags)
    assert seen in message
    assert {flags: ballots(read_with(text(sample), flags)) for flags in offers} == offered
    leaders = re.findall(r"Items: '(\w)", message)
    assert all(item in offered[flags] for flags, item in zip(offers, leaders, strict=True))


@pytest.mark.parametrize(
    ("sample", "flags", "expected"),
    [
        (
            "Heim,Gast,Sieger / a,b,a / b,c,c / c,a,a",
            "--item-column Heim+Gast --winner-column Sieger",
            "ab1 ac1 cb1",
        ),
        ("Lee,Wu,Kim / a,a,b / b,c,a / c,b,c", "--layout lists", "abc acb bac"),
        ('"",p,q / a,3,2 / b,1,3 / c,2,1', "--layout leaderboard --better lower", "bca cab"),
        ("7,30,9 / 30,7,9 / 7,9,30", "--layout orders", "7309 3079 7930"),
    ],
)
def test_an_open_layout_gets_the_menu_and_no_offer(read_with, asked, sample, flags, expected):
    message, offers = asked(text(sample))
    assert not offers
    assert all(word in message for word in re.findall(r"--layout \w+|--\w+-column", flags))
    assert ballots(read_with(text(sample), flags)) == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--value-column auc", "no column matches 'auc': there are 'algo'"),
        ("--where seed=5", "no row has '5' under 'seed': there are '0', '1'"),
        ("--where seed", "COLUMN=VALUE"),
        ("--value-column acc --ignore-column acc", "also ignored"),
        ("--layout lists --value-column acc", "--value-column does not apply"),
    ],
)
def test_flags_that_fit_nothing_are_errors(read_with, flags, cause):
    with pytest.raises(mr.InputError, match=cause):
        read_with(text(RUNS), flags)


def test_draws_are_kept_as_ties(read_with):
    data = read_with(text("home,away,score,count / a,b,1-1,3 / b,a,0-0,1 / a,b,2-0,5"))
    assert (data.matrix.sum(), draws_of(data).dense("a test").sum()) == (5, 4)


def test_the_files_regime_takes_the_options(tmp_path):
    (tmp_path / "runs.csv").write_text(text(RUNS))
    params = [
        "value_column=acc",
        "where={seed:0}",
        "blank=0.1",
        "columns=[acc]",
        "item_column=algo",
    ]
    overrides = [f"+regime.files.params.{param}" for param in params]
    register_schema()
    with initialize_config_dir(str(config_folder()), version_base="1.3"):
        config = compose("config", ["regime=files", f"files='{tmp_path}/runs.csv'", *overrides])
    (cell,) = make_plan(resolved(config)).cells
    assert ballots(cell.data) == "ab ab"
