"""Records whose fields hold further records, unfolded into columns with dotted paths.

At depth 0 nested fields are left out. Depth 1 gives a column to each field of a nested mapping,
and to each of two scores in a list. Depth 2 also gives a row to each record of a nested list.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.data._limits import check_cell_count
from mallowrank.formats.sources._decoding import clean
from mallowrank.formats.tables._grid import Grid, cell_text
from mallowrank.formats.tables._headers import mentions, names
from mallowrank.formats.tables._numbers import word_kind
from mallowrank.formats.tables.loading._typed import grid_of_records
from mallowrank.formats.telling._reading_log import ReadingLog, listing

Record = dict[str, Any]
_FEWEST_FIELDS = 3  # Fewer cannot hold a result, so what is nested beside them is no mere extra.
_SCORES = names("score scores result goals points sets games")
_ORDERS = names("order orders ranking ranks ballot vote votes preference preferences choices")
_GROUP = "record"


def holds_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(entry, dict) for entry in value)


class Nested:
    """Records that can be unfolded to a grid. `depths` are those worth a try, from the least."""

    def __init__(self, records: list[Record]) -> None:
        self._records = records
        has_mappings = has_lists = False
        for record in records:
            for value in record.values():
                if isinstance(value, dict | list):
                    has_mappings |= isinstance(value, dict)
                    has_lists |= holds_records(value)
        flat = _flattened(records) if has_mappings else records
        self._flat = _with_scores(flat)
        has_lists = has_lists or (has_mappings and bool(_lists_in(flat)))
        deepest = 2 if has_lists else int(self._flat is not records)
        # Two scores in one cell would be read as a ballot of two items.
        has_scores = (
            _with_scores(records) is not records if has_mappings else self._flat is not flat
        )
        depths = {deepest}
        if _has_enough(records) and not has_scores:
            depths.add(0)
        if self._flat is not records and _has_enough(self._flat):
            depths.add(1)
        self.depths = sorted(depths)

    def grid(self, depth: int, log: ReadingLog) -> Grid:
        depth = self._nearest(depth)
        spread = list[str]()
        records = self._records if depth == 0 else self._flat
        while depth == 2 and (lists := _lists_in(records)):
            spread.append(path := _chosen(lists, log))
            log.notes.append(f"a row for each record in {path!r}")
            records = _with_scores(_flattened(_spread(_without(records, {*lists} - {path}), path)))
        # A blank column would pass for an item. But --ignore-column must still find it.
        if depth < self.depths[-1] and not log.options.ignore_columns:
            flat = {n for r in records for n, v in r.items() if v and not _is_nested(v)}
            nested = {n: None for r in records for n, v in r.items() if _is_nested(v)}
            if folded := [name for name in nested if name not in flat]:
                log.notes.append(f"nested fields left out: {listing(folded)}")
                records = _without(records, set(folded))
        grid = grid_of_records(records)
        return _titled(grid, records, spread) if depth else grid

    def on_folded_numbers(self, depth: int) -> list[str]:
        """A warning if numbers were left out, which might be the very ranks or scores."""
        if self._nearest(depth) == self.depths[-1]:
            return []
        records = (self._flat if depth else self._records)[:100]
        folded = {
            name: None
            for record in records
            for name, value in record.items()
            if _is_nested(value) and _holds_number(value)
        }
        if not folded:
            return []
        return [
            f"the numbers nested in {listing(list(folded))} were left out; to read them, name "
            f"their columns, as in --column {next(iter(folded)) + '.*'!r}"
        ]

    def _nearest(self, depth: int) -> int:
        return next((own for own in self.depths if own >= depth), self.depths[-1])


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict) or holds_records(value)


def _without(records: list[Record], fields: set[str]) -> list[Record]:
    return [{name: value for name, value in r.items() if name not in fields} for r in records]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _holds_number(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_number, value.values() if isinstance(value, dict) else value))
    return _is_number(value)


def _has_enough(records: list[Record]) -> bool:
    def is_enough(record: Record) -> bool:
        flat = sum(not _is_nested(value) for value in record.values())
        return flat >= min(len(record), _FEWEST_FIELDS)

    return all(map(is_enough, records[:100]))


def _flattened(records: list[Record]) -> list[Record]:
    def fields(record: Record, prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in record.items():
            if isinstance(value, dict):
                yield from fields(value, f"{prefix}{name}.")
            elif value is not None and value != []:
                yield _Path.of(prefix, name), value

    flat = []
    for number, record in enumerate(records, 1):
        found = list(fields(record, ""))
        flat.append(dict(found))
        if len(flat[-1]) < len(found):
            raise InputError(f"row {number}: two nested fields have the same dotted path")
    return flat


class _Path(str):
    """A dotted path that knows its last name, which may hold dots itself."""

    __slots__ = ("last",)
    last: str

    @classmethod
    def of(cls, prefix: str, name: str) -> str:
        if not prefix:
            return name
        path = cls(prefix + name)
        path.last = name
        return path


def _with_scores(records: list[Record]) -> list[Record]:
    """Give two columns to each field that holds the two scores of a match."""
    lists: dict[str, list[list[Any]]] = {}
    for record in records:
        for name, value in record.items():
            if isinstance(value, list) and value:
                lists.setdefault(name, []).append(value)
    scores = {name for name, values in lists.items() if _are_scores(name, values)}
    if not scores:
        return records

    def fields(record: Record) -> Iterator[tuple[str, Any]]:
        for name, value in record.items():
            if name in scores and isinstance(value, list):
                yield from ((f"{name}.{at}", score) for at, score in enumerate(value, 1))
            elif name not in scores or value is not None:
                yield name, value

    return [dict(fields(record)) for record in records]


def _are_scores(name: str, lists: list[list[Any]]) -> bool:
    """Whether a field's lists are pairs of scores, and not ballots of two numbered items."""
    if any(len(own) != 2 for own in lists):
        return False
    kinds = {word_kind(cell_text(value)) for own in lists for value in own}
    if kinds - {"blank"} != {"number"}:
        return False
    is_named = mentions(name, _SCORES) or (isinstance(name, _Path) and not mentions(name, _ORDERS))
    return is_named or any(first == second for first, second in lists)


def _lists_in(records: list[Record]) -> list[str]:
    return list({n: None for record in records for n, v in record.items() if holds_records(v)})


def _chosen(lists: list[str], log: ReadingLog) -> str:
    sheet = f"{log.options.sheet}."
    found = [path for path in lists if len(lists) == 1 or sheet.startswith(f"{path}.")]
    if not found:
        raise InputError(
            f"the records hold the nested lists {listing(lists)}: choose one with --sheet"
        )
    return found[0]


def _spread(records: list[Record], path: str) -> list[Record]:
    """A row for each record under `path`, with the fields of the record that holds it."""
    outer = _without(records, {path})
    if len({repr(fields) for fields in outer}) < len(outer):  # Nothing else tells them apart.
        is_taken = any(_GROUP in fields for fields in outer)
        title = f"{_GROUP}_" if is_taken else _GROUP
        outer = [{title: f"#{at}"} | fields for at, fields in enumerate(outer, 1)]
    inner = [record.get(path) or [] for record in records]
    for number, entries in enumerate(inner, 1):
        if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
            raise InputError(f"row {number}: {path!r} must be a list of JSON objects here too")
    check_cell_count(sum(map(len, inner)), max(map(len, outer)))
    return [
        fields | {path: entry}
        for fields, entries in zip(outer, inner, strict=True)
        for entry in entries
    ]


def _titled(grid: Grid, records: list[Record], spread: list[str]) -> Grid:
    """Give the columns the shortest titles possible, with the dotted paths as subtitles.

    So {"vote": {"winner": "tea"}} has a column of winners, and a flag may name it either way.
    """
    if not grid.header:
        return grid
    paths = list({name: None for record in records for name in record})
    others = {name for record in records for name, value in record.items() if not _is_number(value)}
    lasts = [path.last if isinstance(path, _Path) else path for path in paths]
    parents = [path.removesuffix(last)[:-1] for path, last in zip(paths, lasts, strict=True)]
    mixed = {parent for parent, path in zip(parents, paths, strict=True) if path in others}
    namesakes = Counter(lasts)
    siblings = Counter(parents)
    titles = []
    for title, parent, last in zip(paths, parents, lasts, strict=True):
        if parent not in ("", *spread, *mixed) and siblings[parent] > 1:
            title = f"{parent} [{last}]"  # Like the columns of one question in a form.
        elif namesakes[last] == 1 and last.casefold() not in ("name", "id"):
            title = last
        within = next((f"{path}." for path in reversed(spread) if title.startswith(f"{path}.")), "")
        titles.append(clean(title.removeprefix(within)))
    times = Counter(titles)
    header = [
        own if times[own] == 1 else path for own, path in zip(titles, grid.header, strict=True)
    ]
    return grid if header == grid.header else replace(grid, header=header, subtitles=grid.header)
