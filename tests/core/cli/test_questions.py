"""Questions are asked on a terminal, and nowhere else."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pty = pytest.importorskip("pty")

COMMAND = Path(sys.executable).with_name("mallowrank")
TASTING = "Kuka,Puu,Arvio\n" + "".join(
    f"{judge},{item},{mark + extra}\n"
    for judge, extra in (("Ida", 0.5), ("Jon", 1.5), ("Kai", 0.25))
    for item, mark in (("Fir", 3), ("Ash", 8), ("Elm", 5))
)
TIED = "1st,2nd,3rd\nAsh,Elm,Fir\nAsh & Elm,Fir,\nAsh,Fir,Elm\n"


def on_a_terminal(tmp_path, text, typed, *flags):
    """The exit status, and all that the terminal shows."""
    (tmp_path / "votes.csv").write_text(text)
    ours, theirs = pty.openpty()
    command = [COMMAND, "rank", "votes.csv", *flags]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, cwd=tmp_path) as run:
        os.close(theirs)
        os.write(ours, typed.encode() + b"\n")  # An empty line ends any further question.
        shown = b""
        try:
            while chunk := os.read(ours, 4096):
                shown += chunk
        except OSError:  # Linux ends a terminal's output with an error.
            pass
        finally:
            os.close(ours)
    return run.returncode, shown.decode()


def test_roles_are_asked_in_turn_and_the_flags_are_printed(tmp_path):
    status, shown = on_a_terminal(tmp_path, TASTING, "nobody\n1\nPuu\n3\nHigher\n")
    assert status == 0, shown
    assert "'nobody' is not among the answers" in shown
    flags = "--voter-column Kuka --item-column Puu --value-column Arvio --better higher"
    assert f"Next time, add: {flags}" in shown
    result = shown.partition("Next time")[2]
    assert result.index("Ash") < result.index("Elm") < result.index("Fir")


def test_rows_can_be_named_as_orders_and_no_prompt_is_too_wide(tmp_path):
    status, shown = on_a_terminal(tmp_path, "311,47,86\n47,311,86\n311,86,47\n", "orders\n")
    assert status == 0, shown
    asked, _, result = shown.partition("Next time, add: --layout orders")
    assert "311 first, then 47, 86" in result
    assert max(map(len, asked.splitlines())) <= 80


def test_an_offer_is_picked_by_its_number(tmp_path):
    status, shown = on_a_terminal(tmp_path, TIED, "1\n")
    assert status == 0, shown
    assert "Next time, add: --tie-mark '&'" in shown


MATCHES = "Koti,Vieras,Yksi,Kaksi,Katsojat\nAsh,Elm,0,2,90\nElm,Fir,3,1,50\nFir,Ash,2,1,70\n"
RESULTS = "Voittaja,Muu,Erä\nAsh,Elm,k\nElm,Fir,l\nAsh,Fir,k\nFir,Elm,l\n"


@pytest.mark.parametrize(
    ("text", "typed", "flags", "example"),
    [
        (MATCHES, "1\n1+2\nyksi+kaksi\n", "--value-column Yksi+Kaksi", "Elm beat Ash"),
        (RESULTS, "w\n1\n2\n", "--winner-column Voittaja --loser-column Muu", "Ash beat Elm"),
    ],
)
def test_matches_have_questions_of_their_own(tmp_path, text, typed, flags, example):
    status, shown = on_a_terminal(tmp_path, text, typed)
    assert status == 0, shown
    assert "Who judges?" not in shown
    assert flags in shown.partition("Next time")[2]
    assert f"Line 2: {example}" in shown


def test_every_offer_can_be_turned_down(tmp_path):
    status, shown = on_a_terminal(tmp_path, TIED, "n\nmatches\nw\n1\n2\n")
    assert status == 0, shown
    assert "or n for none of these" in shown
    assert "--winner-column 1st --loser-column 2nd" in shown


def test_an_empty_answer_stops(tmp_path):
    status, shown = on_a_terminal(tmp_path, TASTING, "\n")
    assert status == 2
    assert "no answer was given" in shown


def test_json_never_waits(tmp_path):
    status, shown = on_a_terminal(tmp_path, TASTING, "", "--json")
    assert status == 2
    assert "--voter-column A --item-column B" in shown


def test_a_pipe_never_waits(tmp_path):
    (tmp_path / "votes.csv").write_text(TASTING)
    command = [COMMAND, "rank", "votes.csv"]
    run = subprocess.run(command, input="1\n", capture_output=True, text=True, cwd=tmp_path)
    assert run.returncode == 2
    assert "distinct" in run.stderr
    assert "Next time" not in run.stderr
