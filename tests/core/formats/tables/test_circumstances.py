"""The flags that give matches their judges, times and covariates."""

import numpy as np
import pytest

import mallowrank as mr
from mallowrank.data._access import circumstances_of

MATCHES = """date,away,home,winner,neutral,words_a,words_h,prompt
2031-05-01,Ash,Elm,Ash,no,30,10,p
2029-01-01,Elm,Fir,Fir,no,10,30,q
2030-01-01,Fir,Ash,draw,yes,0,0,p
2031-06-01,Ash,Fir,Ash,no,50,50,
"""


def test_each_flag_is_read_from_the_winners_side(read_with):
    flags = "--time-column date --neutral-column neutral --voter-column prompt"
    games = read_with(
        MATCHES, f"{flags} --covariate-column words_a+words_h --covariate-column words_a"
    )
    judges, times, covariates = circumstances_of(games)
    assert isinstance(games, mr.Games)
    assert (judges[0], len(set(judges))) == (judges[2], 3)
    assert str(times[1]).startswith("2029-01-01")
    assert {name: values.tolist() for name, values in covariates.items()} == {
        "home": [-1, 1, 0, -1],
        "words_a+words_h": [0.5, 0.5, 0, 0],
        "words_a": [30, -10, 0, 50],
    }
    assert "an advantage for 'home'" in games.reading
    assert "the covariate 'words_a' for 'away'" in games.reading


def test_a_negative_amount_changes_the_formula_with_a_warning(read_with):
    with pytest.warns(mr.InputWarning, match="line 5 has a negative amount.*words_a − words_h"):
        games = read_with(MATCHES.replace("50,50", "50,-1"), "--covariate-column words_a+words_h")
    assert circumstances_of(games).covariates["words_a+words_h"].tolist() == [20, 20, 0, 51]


def test_tallies_keep_their_covariates(read_with):
    tallies = "a,b,wins_a,wins_b\nAsh,Elm,7,3\nElm,Fir,2,1\n"
    games = read_with(tallies, "--item-column a+b --weight-column wins_a+wins_b --first-side")
    assert circumstances_of(games).covariates["first side"].tolist() == [1, -1, 1, -1]


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (MATCHES, "--time-column prompt", "line 2.*'p'"),
        (MATCHES.replace("2030-01-01", ""), "--time-column date", "line 4.*time is missing"),
        (
            MATCHES.replace("yes", "Rome"),
            "--neutral-column neutral",
            "line 4.*'Rome' does not tell",
        ),
        (MATCHES.replace("50,50", "50,"), "--covariate-column words_h", "line 5.*is missing"),
        (MATCHES, "--covariate-column words_a+words_h+date", "one for each side"),
        ("winner,loser\na,b\nb,c\n", "--first-side", "the winner stands first in every row"),
        ("a,b,c\n1,2,3\n2,1,3\n", "--first-side", "applies to matches"),
    ],
)
def test_what_cannot_be_used_is_refused(read_with, text, flags, words):
    with pytest.raises(mr.InputError, match=f"(?i){words}"):
        read_with(text, flags)


@pytest.mark.parametrize(
    ("dates", "is_named"),
    [
        (["2029-01-01", "2031-01-01"], True),
        (["01/02/2029", "03/04/2031"], True),
        (["2031-01-01", "2031-11-01"], False),
    ],
)
def test_a_note_names_dates_that_span_years(read_with, dates, is_named):
    text = "day,winner,loser\n" + "".join(f"{date},a,b\n{date},b,c\n" for date in dates)
    notes = " ".join(mr.estimate(read_with(text)).notes)
    assert ("--time-column day" in notes) == is_named


def test_a_note_names_a_column_that_games_share_until_it_is_used(read_with):
    text = "prompt,winner,loser\n" + 5 * "p,a,b\np,b,c\nq,a,c\nr,c,a\n"
    for flags, is_named in (("", True), ("--voter-column prompt", False)):
        data = read_with(text, flags)
        assert ("--voter-column prompt" in " ".join(mr.estimate(data).notes)) == is_named


def test_counts_that_are_games_are_not_discounted(read_with):
    matrix = ",a,b,c\na,0,30,35\nb,10,0,28\nc,5,12,0\n"
    summed, games = (mr.estimate(read_with(matrix, flags)) for flags in ("", "--games"))
    assert ("--games" in summed.notes[0], games.notes) == (True, [])
    assert np.ptp(games.score_intervals()["b"]) < 0.9 * np.ptp(summed.score_intervals()["b"])
