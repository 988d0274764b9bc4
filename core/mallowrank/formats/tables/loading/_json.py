"""JSON and JSON Lines: finding the records."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.formats.tables.loading._nested import Nested, holds_records
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_OBJECTS = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:')
_LISTS = re.compile(r"\s*+\[\s*+\[")
_COMMENT = re.compile(r"[\s\[{]*+(?://|/\*|#)")
_SPACE = re.compile(r"\s*+")


def load(text: str, suffix: str, log: ReadingLog) -> Nested | list[Any] | None:
    """The records, or the lists of a list of lists. None for text that is something else."""
    if suffix in ("json", "jsonl") and (comment := _COMMENT.match(text)):
        line = comment[0].count("\n") + 1
        raise InputError(f"line {line}: not valid JSON, which has no comments")
    if not _OBJECTS.match(text):
        try:
            found = _values(text) if _LISTS.match(text) else []
        except InputError:
            if suffix == "json":
                raise
            return None
        is_grid = len(found) == 1 and all(isinstance(row, list) for row in found[0])
        return found[0] if is_grid else None
    found = _values(text)
    try:
        if len(found) == 1:
            found = _records_of(found[0], log) if isinstance(found[0], dict) else found[0]
        for number, record in enumerate(found, 1):
            if not isinstance(record, dict):
                raise InputError(f"row {number}: expected a JSON object, like those before it")
        return Nested(found)
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _values(text: str) -> list[Any]:
    decoder = json.JSONDecoder()
    values = []
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        try:
            value, at = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            at_end = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
            hint = ". Is the file cut off?" if at_end else ""
            raise InputError(f"line {error.lineno}: not valid JSON ({error.msg}){hint}") from None
        except (RecursionError, ValueError):
            raise InputError("the JSON is nested too deeply, or a number is too long") from None
        values.append(value)
    return values


def _records_of(whole: dict[str, Any], log: ReadingLog) -> list[Any]:
    """The records of an object that is a table, wraps one or several, or is a single record."""
    tables = dict(_tables_in(whole, ""))
    if len(tables) < 2:
        return next(iter(tables.values()), [whole])
    if log.options.sheet not in tables:
        raise InputError(
            f"the JSON holds the tables {listing(list(tables))}: choose one with --sheet"
        )
    log.notes.append(f"table {log.options.sheet!r}")
    return tables[log.options.sheet]


def _tables_in(value: Any, path: str) -> Iterator[tuple[str, list[Any]]]:
    if holds_records(value):
        yield path, value
    elif isinstance(value, dict):
        if records := _by_columns(value) or (_by_keys(value, 1) if _are_groups(value) else []):
            yield path, records
            return
        lists = {name: inner for name, inner in value.items() if holds_records(inner)}
        # Beside a list of records, mappings are taken to describe it.
        for name, inner in (lists or value).items():
            yield from _tables_in(inner, f"{path}.{name}" if path else name)


def _by_columns(whole: dict[str, Any]) -> list[dict[str, Any]]:
    """The records of a table as pandas writes it, by rows or by columns. Empty for all else."""
    names = whole.get("columns")
    data = whole.get("data")
    if isinstance(names, list) and isinstance(data, list) and not holds_records(data):
        if not all(isinstance(row, list) and len(row) == len(names) for row in data):
            raise InputError("the rows of 'data' do not match 'columns'")
        records = [dict(zip(map(str, names), row, strict=True)) for row in data]
        labels = whole.get("index")
        if isinstance(labels, list) and len(labels) == len(data):
            return [{"": label} | record for label, record in zip(labels, records, strict=True)]
        return records
    by_row: dict[Any, dict[str, Any]] = {}
    for name, column in whole.items():
        if not isinstance(column, list | dict):
            return []
        is_keyed = isinstance(column, dict)
        labelled = column.items() if isinstance(column, dict) else enumerate(column)
        for label, value in labelled:
            if isinstance(value, dict) or holds_records(value):
                return []
            by_row.setdefault(label, {"": label} if is_keyed else {})[name] = value
    return list(by_row.values())


def _by_keys(whole: dict[str, Any], depth: int) -> list[dict[str, Any]]:
    """Records that stand under the names of their groups. The names become a column `key`."""
    title = "key" if depth == 1 else f"key{depth}"
    records = []
    goes_on = any(isinstance(inner, dict) and _are_groups(inner) for inner in whole.values())
    for name, inner in whole.items():
        if isinstance(inner, dict):
            is_keyed = goes_on and all(
                isinstance(v, dict) or holds_records(v) or v == [] for v in inner.values()
            )
            inner = _by_keys(inner, depth + 1) if is_keyed else [inner]
        for record in inner:
            if not isinstance(record, dict):
                raise InputError(f"under {name!r}: expected a JSON object, like those before it")
            own_title = f"{title}_" if title in record else title
            records.append({own_title: name} | record)
    return records


def _are_groups(whole: dict[str, Any]) -> bool:
    """Whether all values are mappings, or all are lists of records, and have fields in common."""
    values = [value for value in whole.values() if value not in ([], {})]
    if all(map(holds_records, values)):
        fields = [{name for r in v[:100] if isinstance(r, dict) for name in r} for v in values]
        shared = set.intersection(*fields) if fields else set()
        return len(fields) > 1 and all(2 * len(shared) > len(own) for own in fields)
    if len(values) < 2 or not all(isinstance(value, dict) for value in values):
        return False
    homes = Counter(name for value in values for name in value)
    return all(any(homes[name] > 1 for name in value) for value in values)
