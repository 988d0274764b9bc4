"""A judge in each row, and the ranks or scores of an item in each column."""

import re

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import PROPER, UNBROKEN, look_like_ranks, rank_share
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._doubts import unexplained, which_question
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, read_as
from mallowrank.formats.tables.detection.evidence import _keys as keys
from mallowrank.formats.tables.detection.evidence._labels import Labels, labels_of
from mallowrank.formats.tables.detection.evidence._scales import is_whole
from mallowrank.formats.tables.detection.evidence._sides import may_be_matches
from mallowrank.formats.tables.detection.evidence._summaries import derived_rows, summary_rows
from mallowrank.formats.tables.detection.numbers._direction import (
    on_assumed_direction,
    refuse_mixed_metrics,
)
from mallowrank.formats.tables.detection.numbers._grids import (
    refuse_no_grid,
    refuse_spoiled_column,
)
from mallowrank.formats.tables.detection.numbers._item_columns import item_columns
from mallowrank.formats.tables.interpreting._forms import form_questions, items_of_question
from mallowrank.formats.tables.interpreting._values import heading
from mallowrank.formats.telling._asking import RANKS_OR_ORDERS, Unclear

_DESCRIBING_JUDGES = headers.LIKELY_VOTER | headers.SETTING | headers.RUN | headers.LIKELY_UNRELATED
_SAYS_RANKS = re.compile(r"\brank", re.I)
_SAYS_SCORES = re.compile(r"\b(scor|rat(e|ing)|point)", re.I)


def wide(table: Table) -> Finding:
    labels = labels_of(table)
    refuse_no_grid(table, labels)
    row_names = labels.columns + table.stated["voter"]
    summaries = summary_rows(table, row_names, labels.numbers, anywhere=True)
    table = table.under(summaries.flags)
    question = _question(table, labels.numbers)
    if not question:
        refuse_spoiled_column(table, labels.columns, labels.numbers)
        _refuse_other_shapes(table, labels)
    names_judges = any(table.header(at) or at > 0 for at in row_names)
    items = item_columns(table, question or labels.numbers, bool(question), names_judges)
    _refuse_too_few(table, items.columns)
    derived = derived_rows(table, items.columns)
    table = table.under(derived.flags)
    layout = table.options.layout or _ranks_or_scores(table, items.columns, labels)
    caution = NOTHING
    if layout == "scores":
        refuse_mixed_metrics(table)
        is_shown = _all_say(table, items.columns, _SAYS_SCORES)
        caution = on_assumed_direction(table, items.columns, is_shown)
    better = table.options.better or ("lower" if layout == "ranks" else "higher")
    roles = read_as(table, layout, items.columns, better=better, weight=items.weight)
    return roles + summaries + items.remarks + derived + caution


def _question(table: Table, candidates: list[int]) -> list[int]:
    """The columns of a form's one grid question, if it has one."""
    if table.named.issuperset(candidates):
        return []
    questions = form_questions(table, candidates)
    if len(questions) > 1:
        raise which_question(table, [(each.stem, list(each.items)) for each in questions])
    return list(items_of_question(table, candidates))


def _refuse_other_shapes(table: Table, labels: Labels) -> None:
    """Ask if there are signs that the columns of numbers are no items at all."""
    if table.options.layout or table.stated["voter"]:
        return
    if look_like_ranks(table.values(labels.numbers)):
        return
    measures = table.headed(headers.VALUE, labels.numbers)
    crossed = keys.crossed_keys(table, keys.keys(table))
    may_be_long = any(measures or len(table.mentioning(_DESCRIBING_JUDGES, p)) < 2 for p in crossed)
    if may_be_long or may_be_matches(table):
        raise unexplained(table)
    if labels.voters and 2 * len(measures) >= len(labels.numbers) > 1:
        raise unexplained(table, "the columns of numbers may be measures, not items")


def _refuse_too_few(table: Table, columns: list[int]) -> None:
    """Ask if too few columns are items. One filled column will do if the header shows others."""
    if sum(table.kind(at) != "blank" for at in columns) > 1:
        return
    fewest = 1 if table.options.layout else 3
    if len(columns) < fewest or table.key(columns[0]) in headers.VALUE:
        raise unexplained(table, "the table does not show which columns hold the items")


def _all_say(table: Table, columns: list[int], words: re.Pattern[str]) -> bool:
    return all(map(words.search, table.grid.titles(columns)))


def _ranks_or_scores(table: Table, columns: list[int], labels: Labels) -> str:
    titles = table.grid.titles(columns)
    are_places = len(titles) > 1 and all(map(headers.question_and_place, titles))
    if are_places and not re.match(r"Q\d+_", titles[0]):
        seen = f"{titles[0]!r} may hold an item's rank, or the item at that rank"
        raise Unclear(seen, RANKS_OR_ORDERS)
    if _all_say(table, columns, _SAYS_RANKS) or "ordinal" in map(table.kind, columns):
        return "ranks"
    if table.is_bare(columns):
        raise unexplained(table, "a bare grid of numbers does not say what they are")
    if table.options.better != "higher" and _are_ranks_by_row(table, columns, labels):
        return "ranks"
    if not (labels.voters or _all_say(table, columns, _SAYS_SCORES)):
        raise unexplained(table, "no header tells whether the columns are items or judges")
    if not table.options.better:
        _refuse_possibly_low(table, columns)
    return "scores"


def _are_ranks_by_row(table: Table, columns: list[int], labels: Labels) -> bool:
    """Whether the rows are rankings, and do not just resemble them because the columns are."""
    values = table.values(columns)
    if not look_like_ranks(values):
        return False
    if labels.voters or table.rows < 3 or rank_share(values, *UNBROKEN) == 1:
        return True
    return rank_share(values.T, *PROPER) < 1


def _refuse_possibly_low(table: Table, columns: list[int]) -> None:
    values = table.values(columns)
    could_be_ranks = not (values < 0).any() and is_whole(values)
    texts = [heading(table, at) for at in columns]
    says_low = all(headers.mentions(text, headers.LOW_SCORE) or "↓" in text for text in texts)
    if says_low or (could_be_ranks and not _all_say(table, columns, _SAYS_SCORES)):
        seen = f"the numbers under {table.shown(columns)} do not show whether low or high is better"
        raise Unclear(seen, [], ["better"])
