"""The parts of a reading that the user stated."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from mallowrank.base._errors import InputError, shell_word

ROLES = ("voter", "item", "value", "winner", "loser", "weight", "time", "neutral")
OPERATOR = re.compile(r"!=|<=|>=|[=<>]")


@dataclass(frozen=True)
class Options:
    sheet: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    layout: str | None = None
    where: tuple[str, ...] = ()  # Each is a column, an operator and a value.
    columns: tuple[str, ...] = ()
    ignore_columns: tuple[str, ...] = ()
    voter_column: str | None = None
    item_column: str | None = None
    value_column: str | None = None
    winner_column: str | None = None
    loser_column: str | None = None
    weight_column: str | None = None
    time_column: str | None = None
    neutral_column: str | None = None
    covariate_columns: tuple[str, ...] = ()
    first_side: bool = False
    games: bool = False
    better: str | None = None
    blank: str | None = None
    decimal: str | None = None
    tie_mark: str | None = None
    unranked: str = "ignore"

    @property
    def blanks(self) -> tuple[str, ...]:
        return () if self.blank is None else tuple(map(str.strip, self.blank.split("|")))

    @property
    def needs_table(self) -> bool:
        roles = any(getattr(self, f"{role}_column") is not None for role in ROLES)
        chooses = self.where or self.columns or self.ignore_columns or self.covariate_columns
        return roles or any((chooses, self.header_row, self.blanks, self.tie_mark, self.first_side))

    @property
    def column_names(self) -> list[str]:
        """The names and patterns by which these flags refer to columns."""
        roles = [
            *(getattr(self, f"{role}_column") or "" for role in ROLES),
            *self.covariate_columns,
        ]
        names = [name for joined in roles for name in joined.split("+") if name]
        names += [OPERATOR.split(condition)[0] for condition in self.where]
        return [name.strip() for name in (*names, *self.columns, *self.ignore_columns)]

    def mentions(self, column: str) -> bool:
        return column in map(str.casefold, self.column_names)

    def plus(self, more: Mapping[str, Any]) -> "Options":
        lists = {name: getattr(self, name) + more.get(name, ()) for name in _ADDING}
        return replace(self, **{**more, **lists})

    @staticmethod
    def flag(name: str) -> str:
        return "--" + name.replace("columns", "column").replace("_", "-")

    def flags(self) -> str:
        """All the flags, as they are typed in a shell."""
        return " ".join(self.each_flag())

    def each_flag(self) -> list[str]:
        words = []
        for option in fields(self):
            value = getattr(self, option.name)
            flag = self.flag(option.name)
            if value is True:
                words.append(flag)
            elif value != option.default:
                repeated = value if isinstance(value, tuple) else [value]
                for text in map(str, repeated):
                    words.append(f"{flag}{'=' if text[:1] == '-' else ' '}{shell_word(text)}")
        return words


_ADDING = ("where", "ignore_columns")


def texts(value: Any) -> tuple[str, ...]:
    """A tuple of texts from one value or several. A config gives names such as 2024 as numbers."""
    if value is None:
        return ()
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(map(str, value if several else [value]))


def joined(value: Any, mark: str) -> str | None:
    return mark.join(parts) if (parts := texts(value)) else None


def conditions(where: Any) -> tuple[str, ...]:
    if isinstance(where, Mapping):
        return tuple(f"{name}={text}" for name, value in where.items() for text in texts(value))
    for condition in (found := texts(where)):
        if not OPERATOR.search(condition):
            raise InputError(
                f"where takes COLUMN=VALUE, or one of != < <= > >= in place of =, not {condition!r}"
            )
    return found
