"""Whether high or low numbers are better: by a flag, an arrow, a header, or the other columns."""

import re
from collections.abc import Sequence

import numpy as np

from mallowrank._types import Floats
from mallowrank.formats._asking import Choice, Unclear
from mallowrank.formats._reading_log import listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._selection import TURN
from mallowrank.formats.tables.detection import _number_patterns as patterns
from mallowrank.formats.tables.detection._columns import Columns

EITHER_WAY: list[Choice] = [{"better": "higher"}, {"better": "lower"}]
_LOWER = re.compile(r"↓|⬇|downarrow|&darr;|(?:lower|less|smaller) is better", re.I)
_HIGHER = re.compile(r"↑|⬆|uparrow|&uarr;|higher is better", re.I)
_LOW_UNIT = re.compile(r"[(\[](?:[mµn]?s|secs?|min)[)\]]|\s(?:[mµn]s|secs?)$")
_LOW_WORDS = headers.LOW_SCORE | headers.names("lost losses against errors price memory")
_HIGH = headers.HIGH_SCORE
_NEGATED = headers.names("neg negative penalty inverse")
_STRONG, _CLEAR = 0.6, 0.3  # Kendall's τ.


def _heading(table: Columns, at: int) -> str:
    return f"{table.header(at)} {table.grid.subtitle(at)}"


def is_marked_low(table: Columns, at: int) -> bool:
    return at in table.turned or bool(_LOWER.search(_heading(table, at)))


def _is_marked_high(table: Columns, at: int) -> bool:
    return bool(_HIGHER.search(_heading(table, at)))


def _sounds_low(text: str) -> bool:
    words = {*re.findall(r"[a-z]+", text.lower()), *{"against"} & {*headers.tokens(text)}}
    return bool(words & _LOW_WORDS or _LOW_UNIT.search(text)) and not _HIGHER.search(text)


def _stated(table: Columns) -> str | None:
    by_layout = {"ranks": "lower", "scores": "higher"}
    return table.options.better or by_layout.get(table.options.layout or "")


def warn_of_assumption(table: Columns, columns: Sequence[int]) -> None:
    is_marked = any(_is_marked_high(table, at) or is_marked_low(table, at) for at in columns)
    if not (_stated(table) or table.turned_rows or is_marked or table.mentioning(_HIGH, columns)):
        table.log.warnings.append(
            "nothing shows which way the numbers point, so higher is assumed to be better; for "
            "errors or times, give --better lower"
        )


def is_value_lower(table: Columns, value: int, is_rank: bool) -> bool:
    """For the one column of values in a long table."""
    if _stated(table) or table.turned_rows:
        return _stated(table) == "lower"
    if is_marked_low(table, value) or _is_marked_high(table, value):
        return is_marked_low(table, value)
    low = table.mentions(value, headers.RANK | headers.LOW_SCORE) or is_rank
    if low == table.mentions(value, _HIGH) or table.mentions(value, _NEGATED):
        seen = f"no header tells whether low or high is better in {table.title(value)!r}"
        raise Unclear(seen, EITHER_WAY)
    return low


def check_metrics(table: Columns, reading: Reading) -> None:
    """Rows that are measured by AUC and rows that are measured by log loss point different ways."""
    for at in table.free if not table.options.better and not table.turned_rows else ():
        if at in reading.items or table.kind(at) != "text" or not 1 < table.distinct(at) <= 20:
            continue
        words = [table.grid.words[code] for code in table.grid.used(table.grid.cells[:, at])]
        low = [word for word in words if _sounds_low(word) or _LOWER.search(word)]
        is_metric = table.mentions(at, headers.names("metric measure"))
        if low and (is_metric or all(headers.mentions(word, headers.VALUE) for word in words)):
            marked = tuple(f"{table.flag(at)}={word}{TURN * (word in low)}" for word in words)
            seen = f"the rows differ in {table.title(at)!r}, and for {listing(low)} lower may be"
            raise Unclear(f"{seen} better", [{"where": marked}, EITHER_WAY[low == words]])


def lower_columns(table: Columns, columns: list[int], summaries: list[int]) -> list[bool]:
    """For each judge of a leaderboard. `summaries` were left out, but show the direction."""
    better = _stated(table)
    if better is None and all(table.mentions(at, headers.RANK) for at in columns):
        better = "lower"
    lower = [
        is_marked_low(table, at) or (better == "lower" and not _is_marked_high(table, at))
        for at in columns
    ]
    if better is None and table.log.is_wary:
        unmarked = [at for at in columns if not is_marked_low(table, at)]
        doubtful = [at for at in unmarked if _sounds_low(_heading(table, at))]
        if len(doubtful) == len(columns) or patterns.look_like_ranks(table.values(columns).T):
            raise Unclear(f"lower may be better in {table.shown(columns)}", EITHER_WAY[::-1])
        if doubtful and not table.named.issuperset(doubtful):
            raise _turning(table, columns, doubtful, "the header suggests it")
    values = table.values(columns) * np.where(lower, -1, 1)
    _check_against_others(table, columns, values)
    if better is None and not _agrees_with_summary(table, columns, values, summaries):
        warn_of_assumption(table, columns)
    return lower


def _turning(table: Columns, columns: list[int], odd: list[int], why: str) -> Unclear:
    turned = (table.flag(at) + TURN for at in odd)
    kept = table.flags(columns) if table.options.columns or len(columns) < 9 else ("*",)
    rest = [name for name in kept if name not in table.flags(odd)]
    return Unclear(
        f"lower may be better in {table.shown(odd)}, as {why}. Unlike --better, a {TURN} after a "
        "name in --column turns only that column round",
        [{"columns": (*rest, *turned)}, {"ignore_columns": table.flags(odd)}, {"columns": kept}],
    )


def agreements(values: Floats) -> Floats:
    """Kendall's τ between each two columns, on the first rows."""
    with np.errstate(invalid="ignore"):
        signs = np.nan_to_num(np.sign(values[:60, None] - values[:60]))
    signs = signs.reshape(-1, values.shape[1])
    return signs.T @ signs / np.maximum(np.abs(signs.T) @ np.abs(signs), 1)


def _check_against_others(table: Columns, columns: list[int], values: Floats) -> None:
    count = len(columns)
    if table.options.columns or table.rows < 4 or not 2 < count <= 200:
        return
    taus = agreements(values) * (1 - np.eye(count))
    # The leading eigenvector's signs split the columns into two camps. The smaller one is odd.
    leaning = np.linalg.eigh(taus)[1][:, -1]
    odd = leaning * np.sign(np.sign(leaning).sum() or leaning[0]) < -np.abs(leaning).max() / 2
    others = taus[~odd][:, ~odd].sum() / max((~odd).sum() * ((~odd).sum() - 1), 1)
    if not odd.any() or (clash := min(others, -taus[odd][:, ~odd].mean())) < _CLEAR:
        return
    against = [at for at, is_odd in zip(columns, odd, strict=True) if is_odd]
    doubt = _turning(table, columns, against, "the numbers run against those of the other columns")
    if table.log.is_trial or (clash >= _STRONG and table.log.is_wary and not table.options.better):
        raise doubt
    table.log.warnings += [str(doubt)] * (table.rows > 5)


def _agrees_with_summary(
    table: Columns, columns: list[int], values: Floats, summaries: list[int]
) -> bool:
    """A mean rank or a win rate shows the direction. A plain mean of the columns cannot."""
    for at in summaries if table.rows > 3 and len(columns) <= 200 else ():
        sign = -1 if table.mentions(at, headers.RANK) else 1
        tau = agreements(np.column_stack([sign * table.values([at]), values]))[0, 1:].mean()
        is_telling = sign < 0 or table.mentions(at, headers.names("win wins elo"))
        if is_telling and tau <= -_CLEAR and table.log.is_wary:
            seen = f"the other columns run against {table.title(at)!r}, so lower may be better"
            raise Unclear(seen, EITHER_WAY[::-1])
        if is_telling and tau >= _CLEAR:
            return True
    return False
