"""The files in `corpus`, and the questions that they raise."""

import csv
import re
import warnings
from pathlib import Path

import pytest

import mallowrank as mr

CORPUS = Path(__file__).with_name("corpus")
with (CORPUS / "expected.tsv").open(encoding="utf-8") as file:
    ROWS = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def having(*needs):
    return pytest.mark.parametrize("name", [name for name in ROWS if ROWS[name]["need"] in needs])


def assert_right(data, name):
    best = mr.consensus(data)
    assert (" > ".join(best.order), best.cost) == (ROWS[name]["order"], int(ROWS[name]["cost"]))


@having("read")
@pytest.mark.filterwarnings("error::mallowrank.InputWarning")
def test_a_clear_file_is_read_without_a_word(read_with, name):
    assert_right(read_with(CORPUS / name), name)


@having("ask", "warn", "flags")
@pytest.mark.filterwarnings("ignore::mallowrank.InputWarning")
def test_flags_give_the_right_answer(read_with, name):
    assert_right(read_with(CORPUS / name, ROWS[name]["flags"]), name)


@having("warn")
def test_a_doubt_is_named(read_with, name):
    with pytest.warns(mr.InputWarning, match=ROWS[name]["says"]):
        read_with(CORPUS / name)


@having("refuse")
def test_what_needs_reshaping_is_refused_with_no_offer(asked, name):
    message, _ = asked(CORPUS / name)
    assert ROWS[name]["says"] in message
    assert "recipe" in message
    assert "--layout" not in message


@having("ask")
def test_each_offer_shows_what_its_flags_give_and_one_is_right(read_with, asked, name):
    message, offers = asked(CORPUS / name)
    assert ROWS[name]["says"] in message
    orders = []
    for flags, shown in zip(
        offers, re.findall(r"Items: (.*?)(?: \(\d\) |$)", message), strict=True
    ):
        with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
            data = read_with(CORPUS / name, flags)
        assert re.findall(r"'(.*?)'", shown) == mr.consensus(data, "fv").order[:4]
        orders.append(" > ".join(mr.consensus(data).order))
    assert not offers or ROWS[name]["order"] in orders
