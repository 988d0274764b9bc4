"""JSON and JSON Lines."""

import json
import re
from typing import Any

from mallowrank._errors import InputError

_OBJECTS = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"(?:[^"\\\n]|\\.)*+"\s*+:')
_LISTS = re.compile(r"\s*+\[\s*+\[")
_SPACE = re.compile(r"\s*+")


def rows(text: str, suffix: str) -> list[Any] | None:
    """The records, or the lists of a list of lists. None for text that is something else."""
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
    is_wrapped = len(found) == 1 and isinstance(found[0], dict)
    if len(found) == 1:
        found = _records_of(found[0]) if is_wrapped else found[0]
    for number, record in enumerate(found, 1):
        if not isinstance(record, dict):
            raise InputError(f"row {number}: expected a JSON object, like those before it")
    # A record may carry nested extras, such as a battle's conversation, beside its flat fields.
    flat = [[_is_flat(value) for value in record.values()] for record in found[:100]]
    if not any(flat) or not all(all(fields) or sum(fields) > 2 + is_wrapped for fields in flat):
        raise InputError(
            "the JSON is nested: write it as flat records, with one vote, match or score in each"
        )
    return found


def _values(text: str) -> list[Any]:
    decoder, values, at = json.JSONDecoder(), [], 0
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


def _is_flat(value: Any) -> bool:
    if isinstance(value, list):
        return not any(isinstance(entry, dict) for entry in value)
    return not isinstance(value, dict)


def _records_of(whole: dict[str, Any]) -> list[Any]:
    """One object may wrap its records, or hold a table by columns as pandas writes it."""
    values = list(whole.values())
    wrapped = [value for value in values if isinstance(value, list) and not _is_flat(value)]
    if len(wrapped) == 1:
        return wrapped[0]
    if wrapped:
        return []
    names, data = whole.get("columns"), whole.get("data")
    if isinstance(names, list) and isinstance(data, list):
        if not all(isinstance(row, list) and len(row) == len(names) for row in data):
            raise InputError("the rows of 'data' do not match 'columns'")
        records = [dict(zip(map(str, names), row, strict=True)) for row in data]
        labels = whole.get("index")
        if isinstance(labels, list) and len(labels) == len(data):
            return [{"": label} | record for label, record in zip(labels, records, strict=True)]
        return records
    if not all(isinstance(value, list | dict) for value in values):
        return [whole]
    by_row: dict[Any, dict[str, Any]] = {}
    for name, column in whole.items():
        is_keyed = isinstance(column, dict)
        for label, value in column.items() if is_keyed else enumerate(column):
            if not _is_flat(value):
                return []
            by_row.setdefault(label, {"": label} if is_keyed else {})[name] = value
    return list(by_row.values())
