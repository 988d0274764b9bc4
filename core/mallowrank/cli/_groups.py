"""`--by`: an answer for each group, and one table of them all."""

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from mallowrank.base._cores import usable_cores
from mallowrank.base._errors import InputError
from mallowrank.base._types import Label
from mallowrank.cli._files import deliver, input_name, is_run_file, read_inputs, say_example
from mallowrank.cli._progress import showing_status
from mallowrank.cli._tables import print_rows
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._repeats import said_once
from mallowrank.display._status import set_status
from mallowrank.display._terminal import print_json, say
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._many import Many, Share

Table = dict[str, list[Any]]


@dataclass(frozen=True)
class Answer:
    """The result for one group. `table` is saved, and `record` is its JSON."""

    order: list[Label]
    status: str
    table: Table = field(default_factory=dict)
    record: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()  # Those of one kind are said once for all groups.
    findings: Sequence[str] = ()  # Each group's are said.


Solve = Callable[[Rankings | Pairwise, Share, Answer | None], Answer]


def shows_only_orders(arguments: Namespace) -> bool:
    """Whether only the orders are needed: the output is a run, and no JSON is asked for.

    A run holds nothing but the orders, and is too long to print as well.
    """
    return is_run_file(arguments.output) and not arguments.json


def run_groups(
    arguments: Namespace,
    seconds: float | None,
    solve: Solve,
    shown: Callable[[Table], Mapping[str, Sequence[object]]],
    summary: Callable[[dict[str, Answer]], list[str]],
) -> None:
    """Read the groups, solve each, and save and print the answers together.

    `shown` gives the columns to print, and `summary` the lines under them.
    """
    if arguments.plot:
        raise InputError("--plot draws one result, so it cannot go with --by")
    threads = usable_cores() if arguments.threads is None else arguments.threads
    Budget(seconds, threads=threads)  # Bad limits are refused before the reading.
    groups = read_inputs(arguments, arguments.by)
    answers = _answers(groups, solve, Budget(seconds, threads=threads), arguments.by)
    notes = said_once({name: answer.notes for name, answer in answers.items()}, "groups")
    notes = [note[:1].upper() + note[1:] for note in notes]
    findings = [f"In {name!r}: {text}" for name, own in answers.items() for text in own.findings]
    missing = []
    if left := len(groups) - len(answers):
        missing.append(f"Ctrl-C left {left:,} of {len(groups):,} groups without an answer.")
    title = "group" if any(arguments.by in a.table for a in answers.values()) else arguments.by
    table = {} if is_run_file(arguments.output) else _joined(title, answers)

    def show() -> None:
        if arguments.json:
            print_json({"by": {name: a.record for name, a in answers.items()}, "notes": missing})
            return
        first, data = next(iter(groups.items()))
        noun = "groups" if len(groups) > 1 else "group"
        count = f"{len(groups):,} {noun} by {arguments.by!r}"
        say(f"Read {input_name(arguments)}: {count}. The first is {first!r}: {data.reading}.")
        say_example(data)
        if table:
            print_rows(arguments, {title: table[title], **shown(table)}, (title, "item"))
            say()
        else:
            lines = sum(len(answer.order) for answer in answers.values())
            say(f"Wrote {lines:,} lines to {arguments.output}.")
        for line in (*findings, *summary(answers), *notes, *missing):
            say(line)

    deliver(arguments, table, None, show, {name: a.order for name, a in answers.items()})


def _answers(
    groups: dict[str, Rankings | Pairwise], solve: Solve, budget: Budget, by: str
) -> dict[str, Answer]:
    def progress(done: int) -> None:
        set_status(f"{done:,} of {len(groups):,} groups have an answer")

    def solve_group(name: str, share: Share, earlier: Answer | None) -> Answer:
        try:
            # The pairs that are counted go with the copy, so that many groups fit in memory.
            return solve(copy(groups[name]), share, earlier)
        except InputError as error:
            raise InputError(f"{error} (where {by} is {name!r})") from None

    many = Many(solve_group, lambda answer: answer.status == "time_limit", budget, progress)
    with showing_status():
        answers = many.answers({name: len(data.items) for name, data in groups.items()})
    if not answers:
        raise KeyboardInterrupt
    return answers


def _joined(title: str, answers: dict[str, Answer]) -> Table:
    """One table of all groups. A column that only some groups have is blank for the others."""
    names = {name: None for answer in answers.values() for name in answer.table}
    table: Table = {name: [] for name in (title, *names)}
    for group, answer in answers.items():
        table[title] += [group] * len(answer.order)
        for name in names:
            table[name] += answer.table.get(name) or [None] * len(answer.order)
    return table
