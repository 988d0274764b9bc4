"""Columns that a grid of numbers leaves out, although the user may have meant them to vote."""

import re

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table

_TWO_NUMBERS = re.compile(r"[\d.,]+ ?[^\w\s.,] ?[\d.,]+")
_LABELS = headers.LIKELY_VOTER | headers.ROW_LABEL | headers.LIKELY_UNRELATED | headers.RANK


def on_left_out(table: Table, reading: Reading) -> list[str]:
    if reading.layout not in ("ranks", "scores", "leaderboard"):
        return []
    left_out = [at for at in table.open if at not in reading.used]
    warnings = []
    for at in left_out:
        words = table.words(at) if table.kind(at) == "text" else []
        are_numbers = 2 * sum(bool(_TWO_NUMBERS.fullmatch(word)) for word in words) > len(words)
        if are_numbers and not table.mentions(at, _LABELS):
            warnings.append(f"{table.shown([at])} is left out, since {words[0]!r} is not a number")
    matched = [at for at in left_out if table.kind(at) == "number"]
    if matched and table.options.columns and "*" not in table.options.columns:
        warnings.append(
            f"--column matches {table.shown(matched)}, which is left out as no item or judge; to "
            "keep such a column, name it in full"
        )
    return warnings
