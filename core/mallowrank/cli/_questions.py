"""Asking on a terminal where a file is unclear. Anywhere else, the question is an error."""

import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import TypeVar

from mallowrank._errors import InputError
from mallowrank.cli._reading_flags import reading_options
from mallowrank.display._terminal import printable, tell, tell_lines
from mallowrank.formats._asking import QUESTIONS, Question
from mallowrank.formats._options import Options

_Result = TypeVar("_Result")
_ACROSS = "rows", "columns"


def read_asking(read: Callable[..., _Result], arguments: Namespace) -> _Result:
    """`read` takes the keywords of `mr.read`. It is called again with each round of answers."""
    try:
        return read(**reading_options(arguments))
    except Question as first:
        if getattr(arguments, "json", False) or not _has_terminal(arguments):
            raise
        question = first
    while True:
        tell_lines(str(question).removesuffix("\n".join(question.flags_to_fill_in)))
        answers = _answers(question)
        try:
            result = read(**reading_options(arguments) | asdict(answers))
        except Question as further:
            question = further
        except InputError as error:
            tell(f"That does not fit: {error}")
        else:
            tell(f"Next time, add: {answers.flags()}")
            return result


def _has_terminal(arguments: Namespace) -> bool:
    streams = sys.stdin, sys.stdout, sys.stderr
    return "-" not in arguments.file and all(stream and stream.isatty() for stream in streams)


def _answers(question: Question) -> Options:
    offers = {str(number): offer.options for number, offer in enumerate(question.offers, 1)}
    if not (offers or question.open_roles):
        raise question
    if offers:
        other = ["n"] * bool(question.open_roles)
        prompt = f"Which reading? ({', '.join(offers)}{', or n for none' * len(other)})"
        if (reply := _ask(prompt, question, lambda text: text in [*offers, *other])) in offers:
            return offers[reply]
    answers = question.options
    for role in question.open_roles:
        if role == "better":
            reply = _ask(f"{QUESTIONS[role]} (h, l)", question, lambda text: text in [*"hl"])
            answers = replace(answers, better="higher" if reply == "h" else "lower")
        elif answers.layout in (None, "long") or role != "value_column":
            answers = _with_column(answers, role, question)
    return answers


def _with_column(answers: Options, role: str, question: Question) -> Options:
    """Judges and items may be whole rows or columns. That is a layout, and leaves less to ask."""
    if answers.layout == "scores" and role == "item_column":
        return answers
    names = {column.name: column.name for column in question.columns}
    names |= {str(number): column.name for number, column in enumerate(question.columns, 1)}
    across = _ACROSS if role == "voter_column" and not answers.layout else ()
    hint = "a column's number or name; A+B joins two"
    hint += "; 'rows' or 'columns' if each of those is a judge" * bool(across)

    def parts(text: str) -> list[str]:
        return [text] if text in names else [part.strip() for part in text.split("+")]

    def is_valid(text: str) -> bool:
        return text in across or all(part in names for part in parts(text))

    reply = _ask(f"{QUESTIONS[role]} ({hint})", question, is_valid)
    if reply in across and reply not in names:
        return replace(answers, layout="scores" if reply == "rows" else "leaderboard")
    return answers.plus({role: "+".join(names[part] for part in parts(reply))})


def _ask(prompt: str, question: Question, is_valid: Callable[[str], bool]) -> str:
    """An empty line, or the end of the input, gives up."""
    while True:
        print(printable(prompt), end=" ", file=sys.stderr, flush=True)
        reply = sys.stdin.readline().strip()
        if not reply:
            raise InputError("\n".join(["no answer was given.", *question.flags_to_fill_in]))
        if is_valid(reply):
            return reply
        tell(f"{reply!r} is not among the answers. An empty line stops.")
