"""Doubts that several rules raise."""

from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.evidence._name_cells import may_be_ballots
from mallowrank.formats.tables.detection.evidence._sides import may_be_matches
from mallowrank.formats.telling._asking import ALL_ROLES, Unclear
from mallowrank.formats.telling._reading_log import listing


def unexplained(table: Table, seen: str = "") -> Unclear:
    """The doubt about a table whose layout is open. It offers no reading."""
    seen = seen or "no header tells who judges and what is ranked"
    are_matches = not table.options.layout and may_be_matches(table) and not may_be_ballots(table)
    return Unclear(seen, [], ALL_ROLES, are_matches)


def which_question(table: Table, questions: list[tuple[str, list[int]]]) -> Unclear:
    """The doubt between a form's questions, each given as its text and its columns."""
    return Unclear(
        f"the questions {listing([stem for stem, _ in questions])} could each be the ranking: "
        "choose one with --column, or leave the others out with --ignore-column",
        ({"columns": table.pattern(columns, stem)} for stem, columns in questions),
    )
