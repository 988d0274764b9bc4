"""What a rule gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mallowrank.formats.tables._naming import TURN
from mallowrank.formats.tables._table import Table
from mallowrank.formats.telling._asking import Choice


@dataclass(frozen=True)
class Finding:
    """Flags to add to the user's, with notes for the `Read` line and warnings."""

    flags: Choice = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def __add__(self, other: "Finding") -> "Finding":
        flags = {**self.flags, **other.flags}
        if "where" in self.flags and "where" in other.flags:
            flags["where"] = self.flags["where"] + other.flags["where"]
        return Finding(flags, self.notes + other.notes, self.warnings + other.warnings)


NOTHING = Finding()


def warning(text: str) -> Finding:
    return Finding(warnings=(text,))


def read_as(
    table: Table,
    layout: str,
    columns: Sequence[int] = (),
    *,
    better: str | None = None,
    blanks: Sequence[str] = (),
    weight: int | None = None,
    **roles: Sequence[int],
) -> Finding:
    """The flags for these columns. A role that the user has stated keeps their words."""
    flags: dict[str, Any] = {"layout": layout, **table.with_blanks(*blanks)}
    if columns:
        flags["columns"] = tuple(_column_flag(table, at) for at in columns)
    if better:
        flags["better"] = better
    if weight is not None:
        roles["weight"] = [weight]
    for role, own in roles.items():
        if own and not table.stated[role]:
            flags[f"{role}_column"] = table.flag(*own)
    return Finding(flags)


def _column_flag(table: Table, at: int) -> str:
    flag = table.flag(at)
    return flag + TURN if at in table.turned and not flag.endswith(TURN) else flag
