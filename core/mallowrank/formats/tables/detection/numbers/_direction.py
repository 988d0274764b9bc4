"""Whether high or low numbers are better: by a flag, an arrow, a header, or the other columns."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._naming import TURN
from mallowrank.formats.tables._ranks import look_like_ranks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, warning
from mallowrank.formats.tables.detection.evidence._scales import MOST_COMPARED_COLUMNS, agreements
from mallowrank.formats.tables.interpreting._values import (
    HIGH_MARK,
    LOW_MARK,
    heading,
    holds_ranks,
    is_marked_high,
    is_marked_low,
    lower_columns,
)
from mallowrank.formats.telling._asking import EITHER_WAY, LOWER_OR_HIGHER, Unclear
from mallowrank.formats.telling._reading_log import listing

_LOW_UNIT = re.compile(r"[(\[](?:[mµn]?s|secs?|min)[)\]]|\s(?:[mµn]s|secs?)$")
_LOW_WORDS = headers.LOW_SCORE | headers.names("lost losses against errors price memory")
_NEGATED = headers.names("neg negative penalty inverse")
METRIC = headers.names("metric measure")
_WINS = headers.names("win wins elo")
_BY_LAYOUT = {"ranks": "lower", "scores": "higher"}
_MOST_METRICS = 20
_MOST_LISTED_COLUMNS = 8
# Values of Kendall's τ, and the rows that it takes to trust one.
_STRONG = 0.6
_CLEAR = 0.3
_FEWEST_ROWS_TO_ASK = 4
_FEWEST_ROWS_TO_WARN = 6


def stated_direction(table: Table) -> str | None:
    return table.options.better or _BY_LAYOUT.get(table.options.layout or "")


def _sounds_low(text: str) -> bool:
    words = set(re.findall(r"[a-z]+", text.lower()))
    says_low = words & _LOW_WORDS or "against" in headers.tokens(text) or _LOW_UNIT.search(text)
    return bool(says_low) and not HIGH_MARK.search(text)


def is_low_metric(name: str) -> bool:
    return _sounds_low(name) or bool(LOW_MARK.search(name))


def on_assumed_direction(table: Table, columns: Sequence[int], is_shown: bool = False) -> Finding:
    """Warn that higher is taken to be better in these columns, unless a flag or a header says so.

    `is_shown` says that something else in the table does. The headers may still contradict that.
    """
    if table.options.better or table.options.layout == "ranks" or table.turned_rows:
        return NOTHING
    is_shown |= any(is_marked_high(table, at) for at in columns)
    is_shown |= bool(table.mentioning(headers.HIGH_SCORE, columns))
    if not columns or (is_shown and not all(is_low_metric(heading(table, at)) for at in columns)):
        return NOTHING
    return warning(
        "nothing shows that high numbers are good, but higher is assumed to be better; for errors "
        "or times, give --better lower"
    )


def direction_of_values(table: Table, values: list[int]) -> str:
    """Whether "higher" or "lower" is better in a long table. All `values` must point one way."""
    if stated_direction(table) or table.turned_rows:
        return stated_direction(table) or "higher"
    found = {_direction_by_header(table, at) for at in values}
    if len(found) > 1 or not (direction := found.pop()):
        seen = f"no header tells whether low or high is better in {table.shown(values)}"
        raise Unclear(seen, EITHER_WAY)
    return direction


def _direction_by_header(table: Table, at: int) -> str | None:
    if is_marked_low(table, at):
        return "lower"
    if is_marked_high(table, at):
        return "higher"
    says_low = table.mentions(at, headers.RANK | headers.LOW_SCORE) or holds_ranks(table, at)
    says_high = table.mentions(at, headers.HIGH_SCORE)
    if says_low == says_high or table.mentions(at, _NEGATED):
        return None
    return "lower" if says_low else "higher"


def refuse_mixed_metrics(table: Table, items: Sequence[int] = ()) -> None:
    """Ask if the rows differ in their metric, and lower may be better for some, as for log loss."""
    if table.options.better or table.turned_rows:
        return
    for at in table.free:
        if at in items or table.kind(at) != "text" or not 1 < table.distinct(at) <= _MOST_METRICS:
            continue
        words = table.all_words(at)
        low = [word for word in words if is_low_metric(word)]
        are_metrics = all(headers.mentions(word, headers.VALUE) for word in words)
        if low and (are_metrics or table.mentions(at, METRIC)):
            raise _doubt_about_metrics(table, at, words, low)


def _doubt_about_metrics(table: Table, at: int, words: list[str], low: list[str]) -> Unclear:
    marked = [word + TURN if word in low else word for word in words]
    conditions = tuple(f"{table.flag(at)}={word}" for word in marked)
    for_all = "lower" if low == words else "higher"
    return Unclear(
        f"the rows differ in {table.title(at)!r}, and for {listing(low)} lower may be better",
        [{"where": conditions}, {"better": for_all}],
    )


def direction_of_leaderboard(table: Table, columns: list[int], summaries: list[int]) -> Finding:
    """Find the direction of a leaderboard. The left-out `summaries` may show it."""
    better = stated_direction(table)
    if better is None and table.mentioning(headers.RANK, columns) == columns:
        better = "lower"
    doubt = None if better == "lower" or table.options.better else _on_low_columns(table, columns)
    if doubt and better is None and table.is_wary:
        raise doubt
    values = table.values(columns) * np.where(lower_columns(table, columns, better), -1, 1)
    finding = Finding({"better": better or "higher"}) + _on_opposed_columns(table, columns, values)
    if doubt:
        return finding + warning(f"higher is assumed to be better (see --better), but {doubt}")
    if better == "lower":
        return finding
    high = [at for at in columns if not is_marked_low(table, at)]
    is_shown = len(high) < len(columns) or _agrees_with_summary(table, values, summaries)
    return finding + on_assumed_direction(table, high, is_shown)


def _on_low_columns(table: Table, columns: list[int]) -> Unclear | None:
    unmarked = [at for at in columns if not is_marked_low(table, at)]
    doubtful = [at for at in unmarked if _sounds_low(heading(table, at))]
    if len(doubtful) == len(columns) or look_like_ranks(table.values(columns).T):
        return Unclear(f"lower may be better in {table.shown(columns)}", LOWER_OR_HIGHER)
    if table.named.issuperset(doubtful):
        return None
    return _turning(table, columns, doubtful, "the header suggests it")


def _turning(table: Table, columns: list[int], odd: list[int], why: str) -> Unclear:
    is_listed = table.options.columns or len(columns) <= _MOST_LISTED_COLUMNS
    kept = table.flags(columns) if is_listed else ("*",)
    rest = [name for name in kept if name not in table.flags(odd)]
    turned = [table.flag(at) + TURN for at in odd]
    return Unclear(
        f"lower may be better in {table.shown(odd)}, as {why}. Unlike --better, a {TURN} after a "
        "name in --column turns only that column round",
        [{"columns": (*rest, *turned)}, {"ignore_columns": table.flags(odd)}, {"columns": kept}],
    )


def _on_opposed_columns(table: Table, columns: list[int], values: Floats) -> Finding:
    if table.options.columns or table.rows < _FEWEST_ROWS_TO_ASK:
        return NOTHING
    if not 2 < len(columns) <= MOST_COMPARED_COLUMNS:
        return NOTHING
    places, clash = _minority(values)
    if clash < _CLEAR:
        return NOTHING
    against = [columns[place] for place in places]
    doubt = _turning(table, columns, against, "the numbers run against those of the other columns")
    if table.is_trial or (clash >= _STRONG and table.is_wary and not table.options.better):
        raise doubt
    return warning(str(doubt)) if table.rows >= _FEWEST_ROWS_TO_WARN else NOTHING


def _minority(values: Floats) -> tuple[list[int], float]:
    """Columns that oppose the rest. The τ is the lesser of that opposition and the rest's unity."""
    taus = agreements(values)
    np.fill_diagonal(taus, 0.0)
    # The leading eigenvector's signs split the columns into two camps.
    leaning = np.linalg.eigh(taus)[1][:, -1]
    majority_sign = np.sign(np.sign(leaning).sum() or leaning[0])
    is_odd = leaning * majority_sign < -np.abs(leaning).max() / 2
    if not is_odd.any():
        return [], 0.0
    rest = int((~is_odd).sum())
    unity = taus[~is_odd][:, ~is_odd].sum() / max(rest * (rest - 1), 1)
    opposition = -taus[is_odd][:, ~is_odd].mean()
    return np.flatnonzero(is_odd).tolist(), min(unity, opposition)


def _agrees_with_summary(table: Table, values: Floats, summaries: list[int]) -> bool:
    """Whether a mean rank or a win rate bears out the direction. A plain mean cannot."""
    if table.rows < _FEWEST_ROWS_TO_ASK or values.shape[1] > MOST_COMPARED_COLUMNS:
        return False
    for at in table.mentioning(headers.RANK | _WINS, summaries):
        sign = -1 if table.mentions(at, headers.RANK) else 1
        tau = agreements(np.column_stack([sign * table.values([at]), values]))[0, 1:].mean()
        if tau >= _CLEAR:
            return True
        if tau <= -_CLEAR and table.is_wary and not stated_direction(table):
            seen = f"the other columns run against {table.title(at)!r}, so lower may be better"
            raise Unclear(seen, LOWER_OR_HIGHER)
    return False
