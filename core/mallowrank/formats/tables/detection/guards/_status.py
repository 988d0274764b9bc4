"""A column that was left out may say that some rows do not count, as "solved" or "valid" does."""

import re
from collections import Counter

from mallowrank.formats._options import Options
from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import MOST_SAMPLE_ROWS, Table
from mallowrank.formats.telling._reading_log import listing

_GOOD = headers.names(
    "solved valid ok success successful succeeded complete completed finished accepted approved "
    "correct feasible passed verified"
)
# Nothing but a run or a ballot that went wrong is called so, whatever the header.
_FAILURES = headers.names(
    "unsolved invalid failed crashed timeout timedout memout oom aborted spoiled spoilt infeasible"
)
_BAD = _FAILURES | headers.names(
    "failure error crash incomplete incorrect void rejected excluded disqualified spam deleted "
    "flagged duplicate"
)
_STATUS_HEADERS = headers.names("status runstatus validity")
_EXIT_CODES = headers.names("exitcode returncode exitstatus")
_FILLER = headers.names("is was has run vote ballot response")
_YES = re.compile(r"true|yes|y|1", re.I)
_NO = re.compile(r"false|no|n|0|", re.I)
_MOST_STATUSES = 12
_MOST_COLUMNS_SEEN = 200


def on_statuses(table: Table, reading: Reading) -> list[str]:
    selected = {condition.column for condition in table.conditions}
    left_out = [at for at in table.free if at not in reading.used and at not in selected]
    found = {at: _conditions_to_count(table, at) for at in left_out[:_MOST_COLUMNS_SEEN]}
    return [_warning(table, at, kept, reading) for at, kept in found.items() if kept]


def _conditions_to_count(table: Table, at: int) -> list[str]:
    """Conditions such as "=solved" that keep the rows that count. Empty if this is no status."""
    topic = _topic(table, at)
    is_headed = topic in _GOOD | _BAD | _STATUS_HEADERS | _EXIT_CODES
    if not (is_headed or table.kind(at) == "text"):
        return []
    usual = Counter(table.words(at, MOST_SAMPLE_ROWS) or [""]).most_common(1)[0][0]
    if headers.key(usual) in _GOOD and table.distinct(at) > 1:  # The other words do not matter.
        return [f"={usual}"]
    if table.distinct(at) > _MOST_STATUSES:
        return []
    words = table.all_words(at)
    if not table.grid.cells[:, at].all():
        words.append("")
    if len(words) < 2:
        return []
    good = _among(words, _GOOD)
    if good and (is_headed or _among(words, _BAD)):
        return [f"={good[0]}"]
    failures = _among(words, _FAILURES)
    if 0 < len(failures) < len(words):
        return [f"!={word}" for word in failures]
    return [f"={usual}"] if topic in _STATUS_HEADERS else _by_header(topic, words)


def _topic(table: Table, at: int) -> str:
    """The "timedout" of "is_timed_out", or the "status" of "solver status"."""
    if table.mentions(at, _STATUS_HEADERS) and table.key(at) not in _EXIT_CODES:
        return "status"
    return "".join(word for word in headers.tokens(table.header(at)) if word not in _FILLER)


def _among(words: list[str], names: frozenset[str]) -> list[str]:
    return [word for word in words if headers.key(word) in names]


def _by_header(topic: str, words: list[str]) -> list[str]:
    """The conditions that a header implies, where cells such as 0 and 1 say nothing alone."""
    if topic in _EXIT_CODES:
        return ["=0"] if "0" in words else []
    is_yes_or_no = all(_YES.fullmatch(word) or _NO.fullmatch(word) for word in words)
    if not (is_yes_or_no and topic in _GOOD | _BAD):
        return []
    answer = _NO if topic in _BAD else _YES
    return [f"={word}" for word in words if answer.fullmatch(word)]


def _warning(table: Table, at: int, conditions: list[str], reading: Reading) -> str:
    flags = Options(where=tuple(table.flag(at) + condition for condition in conditions)).flags()
    text = (
        f"{table.title(at)!r} looks like a status ({listing(table.all_words(at), 4)}), but every "
        f"row counts; to keep only some, give {flags}"
    )
    if reading.layout == "long":
        text += ", and --unranked bottom to put the others last"
    return text
