"""An item in each row, and a judge or benchmark in each column."""

import re

import numpy as np

from mallowrank._errors import InputError
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables.detection import _signs as signs
from mallowrank.formats.tables.detection import _strangers as strangers
from mallowrank.formats.tables.detection._columns import Columns
from mallowrank.formats.tables.detection._summaries import drop_summary_rows, is_summary

_LOWER = re.compile(r"↓|⬇|downarrow|&darr;|(?:lower|less|smaller) is better", re.I)
_HIGHER = re.compile(r"↑|⬆|uparrow|&uarr;|higher is better", re.I)
_LOW_UNIT = re.compile(r"[(\[](?:[mµn]?s|secs?|min)[)\]]|\s(?:[mµn]s|secs?)$")
_OVERALL = frozenset({"score", "elo", "arenaelo", "arenascore", "composite", "aggregate", "final"})
_LOW_WORDS = headers.LOW_SCORE | {"lost", "losses", "against", "errors", "price", "memory"}
_MEASURES = headers.LOW_SCORE | {"precision", "recall", "iou", "reciprocal", "text"}
_SUMMED = frozenset({"avg", "average", "mean", "overall", "total", "rank"})


def leaderboard(table: Columns, labels: list[int], named: list[int]) -> Reading:
    label = table.stated["item"] or _item_column(table, labels, named)
    drop_summary_rows(table, label or labels)
    weight_row = _weight_row(table, label)
    candidates = [at for at in table.open if at not in labels and table.kind(at) != "blank"]
    strangers.refuse_spoiled_column(table, [at for at in labels if at not in label], candidates)
    columns = _voting_columns(table, candidates, weight_row is not None)
    if not columns:
        raise InputError("no column holds ranks or scores")
    lower = _lower_columns(table, columns)
    return Reading("leaderboard", columns, label, weight_row=weight_row, lower=lower)


def _item_column(table: Columns, labels: list[int], named: list[int]) -> list[int]:
    texts = [at for at in labels if table.kind(at) == "text"]
    found = named or texts or labels
    distinct = [at for at in found if not table.repeats(at) and table.distinct(at) > 1]
    if distinct or not found or table.rows < 2:
        return (distinct or found)[:1]
    cells = table.grid.cells[:, found[0]]
    twice = table.grid.words[int(np.bincount(cells[cells > 0], minlength=1).argmax())]
    others = [at for at in table.free if at != found[0] and table.distinct(at) > 1]
    if table.distinct(found[0]) == np.count_nonzero(cells):
        return found[:1]
    choices: list[Choice] = [{"item_column": table.flag(at)} for at in texts if at not in found]
    choices += [{"item_column": table.flag(found[0], at)} for at in others if at in texts]
    if not choices:
        return found[:1]  # Building names the row.
    raise Unclear(f"the item {twice!r} has several rows", choices)


def _weight_row(table: Columns, label: list[int]) -> int | None:
    stated = table.options.weight_column
    wanted = {headers.key(stated)} if stated else {"weight", "weights"}
    for row, code in enumerate(table.grid.cells[:, label[0]].tolist() if label else ()):
        if headers.key(table.grid.words[code]) in wanted:
            table.stated["weight"] = []
            return row
    if stated:
        raise InputError(f"there is no row {stated!r} for the weights")
    return None


def _heading(table: Columns, at: int) -> str:
    return f"{table.header(at)} {table.grid.subtitle(at)}"


def _is_marked_low(table: Columns, at: int) -> bool:
    return at in table.turned or bool(_LOWER.search(_heading(table, at)))


def _may_be_low(table: Columns, at: int) -> bool:
    heading = _heading(table, at)
    words = set(re.findall(r"[a-z]+", heading.lower()))
    return bool(words & _LOW_WORDS or _LOW_UNIT.search(heading)) and not _HIGHER.search(heading)


def _does_not_vote(table: Columns, at: int) -> bool:
    header = table.header(at)
    if table.key(at) in headers.RANK | headers.UNRELATED | headers.ROW_LABEL or is_summary(header):
        return True
    is_size = table.mentions(at, headers.SIZE) and not table.mentions(
        at, frozenset({"s", "sec", "per"})
    )
    is_size |= header.endswith(("(B)", "(M)"))
    return strangers.is_spread(header) or (is_size and not _is_marked_low(table, at))


def _voting_columns(table: Columns, candidates: list[int], has_weight_row: bool) -> list[int]:
    columns = [at for at in candidates if at in table.named or not _does_not_vote(table, at)]
    if len(columns) < len(candidates) and all(
        table.distinct(at) == 1 < table.rows for at in columns
    ):
        columns = [at for at in candidates if at not in columns]  # Only the summary tells anything.
    if not columns or table.options.columns:
        return columns or candidates
    if signs.rank_share(table.values(columns).T) == 1:
        return columns
    columns = strangers.without_derived(table, columns, voters_in_columns=True)
    # A column that says which way it points is meant to vote, on whatever scale.
    plain = [
        at
        for at in columns
        if not (_is_marked_low(table, at) or _may_be_low(table, at))
        and not _HIGHER.search(_heading(table, at))
    ]
    if not has_weight_row:
        columns = strangers.without_unlike(table, columns, plain)
    overall = [
        at
        for at in columns
        if table.key(at) in _OVERALL
        or (table.mentions(at, _SUMMED) and not table.mentions(at, _MEASURES))
    ]
    if overall and 2 * len(overall) < len(columns) and table.log.is_wary:
        raise Unclear(
            f"{table.shown(overall)} may sum up the other columns, and would then vote twice",
            [{"ignore_columns": table.flags(overall)}, {"columns": table.flags(columns)}],
        )
    return columns


def _lower_columns(table: Columns, columns: list[int]) -> list[bool]:
    options = table.options
    better = options.better or {"ranks": "lower", "scores": "higher"}.get(options.layout or "")
    if better is None and all(table.mentions(at, headers.RANK) for at in columns):
        better = "lower"
    if better is None and table.log.is_wary:
        doubtful = [
            at for at in columns if _may_be_low(table, at) and not _is_marked_low(table, at)
        ]
        is_ranked = signs.look_like_ranks(table.values(columns).T)
        if len(doubtful) == len(columns) or is_ranked:
            raise Unclear(
                f"lower may be better in {table.shown(columns)}",
                [{"better": "lower"}, {"better": "higher"}],
            )
        if doubtful:
            marked = tuple(table.flag(at) + "↓" * (at in doubtful) for at in columns)
            raise Unclear(
                f"lower may be better in {table.shown(doubtful)}, but not in all columns, as "
                "--better would have it. A ↓ after a column's name turns it round",
                [{"columns": marked}, {"ignore_columns": table.flags(doubtful)}],
            )
    return [
        _is_marked_low(table, at) or (better == "lower" and not _HIGHER.search(_heading(table, at)))
        for at in columns
    ]
