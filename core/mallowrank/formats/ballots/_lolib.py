"""LOLIB matrices: an optional title, the number of items, then n × n weights."""

import re

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.data._limits import MAX_WEIGHT, check_dense, check_item_count
from mallowrank.data._pairwise import Pairwise
from mallowrank.formats.telling._examples import of_heaviest_entry
from mallowrank.formats.telling._reading_log import ReadingLog

_SIZE = re.compile(r"\s*(?:[^\d\s][^\n]*\n\s*){0,3}?([0-9]{1,30})[ \t]*(?:\n|$)")


def is_lolib(start: str) -> bool:
    match = _SIZE.match(start)
    return bool(match and re.fullmatch(r"[-+.\deE\s]*", start[match.end() :][:200].lstrip()[:8]))


def read_lolib(text: str, log: ReadingLog) -> Pairwise:
    match = _SIZE.match(text)
    if not match:
        raise InputError("line 1: a LOLIB file starts with the number of items")
    size = int(match[1])
    line = text.count("\n", 0, match.start(1)) + 1
    try:
        check_item_count(size)
        check_dense(size, "a full matrix")
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
    rows = []
    found = 0
    for row in text[match.end() :].rstrip().split("\n"):
        line += 1
        try:
            values = np.array(row.split(), dtype=np.float64)
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
        on_diagonal = np.arange(found, found + len(values)) % (size + 1) == 0
        for value in values[~((values >= 0) & (values <= MAX_WEIGHT) | on_diagonal)]:
            raise InputError(f"line {line}: the weight {value:g} is negative or not finite")
        rows.append(values)
        found += len(values)
        if found > size * size:
            raise InputError(f"line {line}: more than the {size} × {size} weights of {size} items")
    if found < size * size:
        raise InputError(
            f"line {line}: the file ends after {found:,} of {size * size:,} weights. Is it cut off?"
        )
    log.direction = "row before column"
    data = Pairwise(np.concatenate(rows).reshape(size, size))
    log.example = of_heaviest_entry(data, lambda item: f"row {item + 1}")
    return data
