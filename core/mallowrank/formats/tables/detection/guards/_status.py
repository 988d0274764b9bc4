"""A column that was left out may say that some rows do not count, as "solved" or "valid" does."""

import re
from collections import Counter

from mallowrank.formats._options import Options
from mallowrank.formats._reading_log import listing
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import MOST_SAMPLE_ROWS, Table

_GOOD = "solved valid ok success successful succeeded complete completed finished accepted approved"
_BAD = (
    "unsolved invalid failed failure error crashed crash timeout timedout memout aborted "
    "incomplete spoiled spoilt void rejected excluded disqualified spam deleted flagged duplicate"
)
_GOOD_WORDS = headers.names(_GOOD)
_BAD_WORDS = headers.names(_BAD)
_STATUS_HEADERS = headers.names("status runstatus validity")
_FILLER = headers.names("is was has run vote ballot response")
_YES = re.compile(r"true|yes|y|1", re.I)
_NO = re.compile(r"false|no|n|0|", re.I)
_MOST_STATUSES = 12
_MOST_COLUMNS_SEEN = 200


def on_statuses(table: Table, reading: Reading) -> list[str]:
    selected = {condition.column for condition in table.conditions}
    left_out = [at for at in table.free if at not in reading.used and at not in selected]
    found = {at: _good_word(table, at) for at in left_out[:_MOST_COLUMNS_SEEN]}
    return [_warning(table, at, good, reading) for at, good in found.items() if good is not None]


def _good_word(table: Table, at: int) -> str | None:
    """What the rows that count seem to have here, or None if this looks like no status."""
    topic = table.tokens(at) - _FILLER
    is_headed = bool(topic) and (topic <= _GOOD_WORDS | _BAD_WORDS or topic & _STATUS_HEADERS)
    if not (is_headed or table.kind(at) == "text") or table.distinct(at) > _MOST_STATUSES:
        return None
    words = table.all_words(at)
    if not table.grid.cells[:, at].all():
        words.append("")
    if len(words) < 2:
        return None
    good = [word for word in words if headers.key(word) in _GOOD_WORDS]
    has_bad = any(headers.key(word) in _BAD_WORDS for word in words)
    if good and (is_headed or has_bad):
        return good[0]
    if not is_headed:
        return None
    if topic & _STATUS_HEADERS:
        return Counter(table.words(at, MOST_SAMPLE_ROWS) or [""]).most_common(1)[0][0]
    answer = _NO if topic <= _BAD_WORDS else _YES
    is_yes_or_no = all(_YES.fullmatch(word) or _NO.fullmatch(word) for word in words)
    return next(filter(answer.fullmatch, words), None) if is_yes_or_no else None


def _warning(table: Table, at: int, good: str, reading: Reading) -> str:
    flags = Options(where=(f"{table.flag(at)}={good}",)).flags()
    text = (
        f"{table.title(at)!r} looks like a status ({listing(table.all_words(at), 4)}), but every "
        f"row counts; to keep only some, give {flags}"
    )
    if reading.layout == "long":
        text += ", and --unranked bottom to put the others last"
    return text
