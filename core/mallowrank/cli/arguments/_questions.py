"""Asking on a terminal where a file is unclear. Anywhere else, the question is an error."""

import sys
from argparse import Namespace
from collections.abc import Callable, Collection
from dataclasses import asdict, replace
from typing import NamedTuple, TypeVar, cast

from mallowrank.base._errors import InputError
from mallowrank.cli.arguments._reading_flags import reading_options
from mallowrank.display._terminal import printable, tell, tell_lines, wrapped
from mallowrank.formats._options import Options
from mallowrank.formats.telling._asking import ALL_ROLES, Question

_Result = TypeVar("_Result")
_QUESTIONS = {
    "voter_column": "Who judges?",
    "item_column": "What is ranked?",
    "value_column": "By which value?",
    "better": "Is a higher or a lower value better?",
}
_NONE = ("n", "none")
_DIRECTIONS = {"h": "higher", "higher": "higher", "l": "lower", "lower": "lower"}
_COLUMN_HINT = "a column's number or name"
_SHAPES = {"rows": "scores", "columns": "leaderboard", "orders": "orders", "matches": "pairs"}
_ALSO_ASKED = {
    ("leaderboard", "item_column"),
    ("ranks", "voter_column"),
    ("scores", "voter_column"),
}
_SHAPES_HINT = (
    "'rows' or 'columns' if each of those is a judge; 'orders' if each row lists names, best "
    "first; 'matches' if each row is a match"
)


def read_asking(read: Callable[..., _Result], arguments: Namespace) -> _Result:
    """Call `read`, and on a terminal ask the user about whatever is unclear.

    `read` takes the keywords of `mr.read`. It is called again with each round of answers.
    """
    try:
        return read(**reading_options(arguments))
    except Question as first:
        if getattr(arguments, "json", False) or not _has_terminal(arguments):
            raise
        question = first
    while True:
        tell_lines(str(question).removesuffix(question.menu))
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
    if not (offers or question.open_roles or question.is_about_matches):
        raise question
    if offers:
        prompt = f"Which reading? ({', '.join(offers)}, or n for none of these)"
        reply = _ask(prompt, question, lambda text: text in offers or text.lower() in _NONE)
        if reply in offers:
            return offers[reply]
    if not question.columns:
        raise InputError("none of the readings was chosen, and there is no other")
    if question.is_about_matches and (answers := _about_matches(question)):
        return answers
    return _about_roles(question)


def _about_roles(question: Question) -> Options:
    """Ask who judges, what is ranked and by which value, as far as that is open.

    Judges and items may be whole rows or columns. That is a layout, and leaves less to ask.
    """
    answers = question.options
    roles = question.open_roles
    if not roles or (question.offers and roles == ["better"]) or question.is_about_matches:
        roles = [role for role in ALL_ROLES if getattr(answers, role) is None]
    for role in roles:
        if role == "better" and answers.layout != "orders":
            answers = replace(answers, better=_direction(question))
        elif role == "voter_column" and not answers.layout:
            hint = f"{_COLUMN_HINT}; A+B joins two; {_SHAPES_HINT}"
            reply = _columns(f"{_QUESTIONS[role]} ({hint})", question, _SHAPES)
            if reply.word == "matches":
                return _about_matches(question) or _about_roles(question)
            shape = {"layout": _SHAPES[reply.word]} if reply.word else {role: reply.flag}
            answers = answers.plus(shape)
        elif answers.layout in (None, "long") or (answers.layout, role) in _ALSO_ASKED:
            joint = "adds up" if role == "value_column" else "joins"
            reply = _columns(f"{_QUESTIONS[role]} ({_COLUMN_HINT}; A+B {joint} two)", question)
            answers = answers.plus({role: reply.flag})
    return answers


def _about_matches(question: Question) -> Options | None:
    """Ask for the columns of the sides and the result. Returns None if the rows are no matches."""
    prompt = (
        "Which two columns name the sides? (A+B, by number or name; 'w' if one holds the winners "
        "and another the losers; 'n' if the rows are no matches)"
    )
    sides = _columns(prompt, question, ("w", *_NONE), counts=(2, 4, 6))
    if sides.word in _NONE:
        return None
    match = replace(question.options, layout="pairs")
    if sides.word:
        winners = _columns(f"Which holds the winners? ({_COLUMN_HINT})", question, counts=(1,))
        losers = _columns(f"Which holds the losers? ({_COLUMN_HINT})", question, counts=(1,))
        return replace(match, winner_column=winners.flag, loser_column=losers.flag)
    prompt = "Which column tells who won, or which two hold the scores? (A, or A+B)"
    result = _columns(prompt, question, counts=(1, 2))
    role = "winner_column" if len(result.names) == 1 else "value_column"
    return match.plus({"item_column": sides.flag, role: result.flag})


def _direction(question: Question) -> str:
    prompt = f"{_QUESTIONS['better']} (higher or lower)"
    return _DIRECTIONS[_ask(prompt, question, lambda text: text.lower() in _DIRECTIONS).lower()]


class _Reply(NamedTuple):
    names: list[str]  # Of columns.
    word: str = ""  # Or else one of the prompt's own answers.

    @property
    def flag(self) -> str:
        return "+".join(self.names)


def _columns(
    prompt: str, question: Question, words: Collection[str] = (), counts: Collection[int] = ()
) -> _Reply:
    """Ask for one or more columns, or for one of `words`.

    `counts` are the numbers of columns that make sense, if not all do.
    """
    names = {str(number): column.name for number, column in enumerate(question.columns, 1)}
    names = {column.name.casefold(): column.name for column in question.columns} | names

    def understood(text: str) -> _Reply | None:
        text = text.casefold()
        parts = [text] if text in names else [part.strip() for part in text.split("+")]
        if all(part in names for part in parts) and (not counts or len(parts) in counts):
            return _Reply([names[part] for part in parts])
        return _Reply([], text) if text in words else None

    return cast(_Reply, understood(_ask(prompt, question, understood)))


def _ask(prompt: str, question: Question, is_valid: Callable[[str], object]) -> str:
    """Ask until the reply is valid. An empty line, or the end of the input, gives up."""
    while True:
        print(wrapped(printable(prompt)), end=" ", file=sys.stderr, flush=True)
        reply = sys.stdin.readline().strip()
        if not reply:
            raise InputError(f"no answer was given.\n{question.menu}")
        if is_valid(reply):
            return reply
        tell(f"{reply!r} is not among the answers. An empty line stops.")
