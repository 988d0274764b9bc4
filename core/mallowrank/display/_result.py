"""How the library's results become tables, and show themselves in a terminal or a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from html import escape
from typing import Any, TypeVar

from mallowrank.display._terminal import printable, table_lines

_MOST_ROWS = 60
_END_ROWS = 10
_Result = TypeVar("_Result", bound="Cautioned")


class Cautioned:
    """A result whose notes are worked out when they are first asked for, since that takes time."""

    __slots__ = ("_find_notes",)  # Unlike a field, a slot stays out of `asdict` and `vars`.
    _find_notes: Callable[[], list[str]]

    @cached_property
    def notes(self) -> list[str]:
        """Plain sentences on where the figures should not be taken at face value."""
        notes: list[str] = getattr(self, "_find_notes", list)()
        object.__setattr__(self, "_find_notes", list)  # The data may now be freed.
        return notes

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"notes": self.notes}


def with_notes(result: _Result, find: Callable[[], list[str]]) -> _Result:
    object.__setattr__(result, "_find_notes", find)
    return result


def columns_of(result: "Tabular") -> dict[str, list[Any]]:
    return result._columns()  # noqa: SLF001


class Tabular(ABC):
    """A result with a row for each item."""

    @abstractmethod
    def _columns(self) -> dict[str, list[Any]]: ...

    @abstractmethod
    def _caption(self) -> str: ...

    def to_table(self) -> Any:
        """An Arrow table with a row for each item. Positions count from 1, as in saved files."""
        import pyarrow as pa

        columns = self._columns()
        if len(set(map(type, columns["item"]))) > 1 or not isinstance(
            columns["item"][0], int | float
        ):
            columns["item"] = list(map(str, columns["item"]))
        return pa.table(columns)

    def to_pandas(self) -> Any:
        """The same table as a data frame, if pandas is installed."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def _shown(self) -> dict[str, list[str]]:
        shown = {}
        for name, values in self._columns().items():
            if len(values) > _MOST_ROWS:
                values = [*values[:_END_ROWS], "...", *values[-_END_ROWS:]]
            shown[name] = [str(value) if name == "item" else _cell(value) for value in values]
        return shown

    def __repr__(self) -> str:
        return "\n".join([*table_lines(self._shown()), self._caption()])

    def _repr_html_(self) -> str:
        shown = self._shown()
        rows = [("th", shown), *(("td", row) for row in zip(*shown.values(), strict=True))]
        body = "".join(
            "<tr>" + "".join(f"<{tag}>{escape(printable(cell))}</{tag}>" for cell in row) + "</tr>"
            for tag, row in rows
        )
        return f"<table>{body}</table><p>{escape(self._caption())}</p>"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 1e9 else f"{value:.4g}"
    return "" if value is None else str(value)
