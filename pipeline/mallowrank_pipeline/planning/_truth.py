"""`truth=`: the true orders or the relevance of the items in a run's files."""

import math
import warnings
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

from mallowrank import InputError, InputWarning
from mallowrank._bridge import read_text
from mallowrank_pipeline._regimes import Known
from mallowrank_pipeline.planning import _side_tables as tables
from mallowrank_pipeline.planning._cells import GROUPED_BY, Cell

_COLUMNS = ("rank", "relevance")
_QRELS_FIELDS = ("group", "iteration", "item", "relevance")
_FORMS = (
    "give TREC qrels, with the fields `query 0 document relevance`, or a table with the columns "
    "item and either rank or relevance"
)
_Place = tuple[tables.PathEnd, str]  # A file and a group. An empty one stands for any.
_Numbers = dict[str, dict[str, float]]  # By column and item.


class Truth:
    """The content of a truth file. `by` is a column that may stand for `group` there."""

    def __init__(self, path: Path, by: str | None) -> None:
        self.places: dict[_Place, _Numbers] = {}
        for record in _records(path):
            group = tables.cell_text(record, "group" if "group" in record else str(by).lower())
            _add(self.places.setdefault((tables.named_end(record), group), {}), record)
        if not any(self.places.values()):
            raise InputError(f"it holds no answer: {_FORMS}")
        self._groups = list(dict.fromkeys(group for _, group in self.places))

    def place_of(self, cell: Cell) -> _Place | None:
        """The entry that names the most of a cell's path, and its group if any entry does."""
        group = cell.key.group
        if group is None and len(self._groups) > 1:
            raise InputError(
                f"it has answers for {len(self._groups):,} groups, such as {self._groups[-1]!r}, "
                "but each file is one instance: add by=COLUMN, such as by=query"
            )
        groups = self._groups if group is None else [group, ""]
        ends = chain(*tables.ends_of(str(cell.key.file)), [()])
        places = ((end, each) for end in ends for each in groups)
        return next((place for place in places if place in self.places), None)

    def known_of(self, cell: Cell) -> Known:
        """What is known of a cell's items. A true order counts only if it has them all."""
        place = self.place_of(cell)
        numbers = self.places[place] if place else {}
        ranks = numbers.get("rank", {})
        names = _item_names(cell)
        order = _sorted_by(ranks, names) if ranks.keys() >= set(names) else None
        return Known(order, numbers.get("relevance"))


def _records(path: Path) -> Iterator[tables.Record]:
    records = tables.records_of(path)
    first = next(records, {})
    if "item" in first and first.keys() & _COLUMNS:
        return chain([first], records)
    if tables.is_parquet(path) or "item" in first:
        raise InputError(f"its columns are {list(first)}: {_FORMS}")
    return _qrels(read_text(path))


def _qrels(text: str) -> Iterator[tables.Record]:
    for number, line in enumerate(text.splitlines(), 1):
        fields = line.split()
        if fields and not line.startswith("#"):
            if len(fields) != len(_QRELS_FIELDS):
                raise InputError(f"line {number} is {line[:80]!r}: {_FORMS}")
            yield dict(zip(_QRELS_FIELDS, fields, strict=True))


def _add(numbers: _Numbers, record: tables.Record) -> None:
    item = tables.cell_text(record, "item")
    if any(record.get(tables.SURPLUS, ())):
        raise InputError(f"the row of {item!r} has more cells than the header")
    for column in _COLUMNS:
        if text := tables.cell_text(record, column):
            value = tables.number_in(text)
            if not math.isfinite(value):
                raise InputError(f"the {column} of {item!r} must be one plain number, not {text!r}")
            if not item:
                raise InputError(f"a row has the {column} {text}, but no item")
            if (first := numbers.setdefault(column, {}).setdefault(item, value)) != value:
                raise InputError(
                    f"{item!r} has both the {column} {first:g} and {value:g}. For several files "
                    "or groups, add a column named file or group"
                )


def _sorted_by(ranks: dict[str, float], names: list[str]) -> list[str]:
    order = sorted(names, key=ranks.__getitem__)
    for better, worse in pairwise(order):
        if ranks[better] == ranks[worse]:
            raise InputError(
                f"{better!r} and {worse!r} share the rank {ranks[better]:g}, but a true order has "
                "no ties. For grades, give a column relevance, in which higher is better"
            )
    return order


def _item_names(cell: Cell) -> list[str]:
    return [] if cell.data is None else list(map(str, cell.data.items))


def attach_truth(cells: list[Cell], path: str) -> None:
    """Give the cells of files their known answers, and say where the two do not match."""
    cells = [cell for cell in cells if cell.data is not None]
    with tables.naming_errors(f"truth={path}"):
        truth = Truth(Path(path).expanduser(), cells[0].source.get(GROUPED_BY))
        for cell in cells:
            cell.known = truth.known_of(cell)
        _refuse_if_unmatched(truth, cells)
    for mismatch in _mismatches(truth, cells):
        warnings.warn(f"truth={path}: {mismatch}", InputWarning, stacklevel=2)


def _refuse_if_unmatched(truth: Truth, cells: list[Cell]) -> None:
    matches = ((cell, place) for cell in cells if (place := truth.place_of(cell)))
    cell, place = next(matches, (cells[0], None))
    if place is None:
        raise InputError(
            f"it matches no file or group: it has {_shown(next(iter(truth.places)))}, where the "
            f"run has {cell.key}"
        )
    if not any(each.known.order or _judged_count(each) for each in cells):
        given = dict.fromkeys(chain(*truth.places[place].values()))
        lacking = next(name for name in _item_names(cell) if name not in given)
        raise InputError(
            "it needs the relevance of some item of an instance, or the ranks of them all. It "
            f"has {next(iter(given), None)!r}, but not {lacking!r} of {cell.key}"
        )


def _judged_count(cell: Cell) -> int:
    return len((cell.known.relevance or {}).keys() & _item_names(cell))


def _shown(place: _Place) -> str:
    end, group = place
    words = {"file": "/".join(end), "group": group}
    return " ".join(f"{name}={value}" for name, value in words.items() if value)


def _mismatches(truth: Truth, cells: list[Cell]) -> Iterator[str]:
    if unknown := [cell for cell in cells if not any(cell.known)]:
        yield (
            f"{len(unknown):,} of {len(cells):,} instances have neither labels nor a rank for "
            f"each item, and are not scored by it. One is {unknown[0].key}"
        )
    used = set(map(truth.place_of, cells))
    if unused := [place for place in truth.places if place not in used]:
        yield (
            f"{len(unused):,} of its {len(truth.places):,} files or groups are not in the run, "
            f"such as {_shown(unused[0])}"
        )
    labelled = [cell for cell in cells if cell.known.relevance]
    judged = sum(map(_judged_count, labelled))
    items = sum(cell.key.n for cell in labelled)
    labels = sum(len(cell.known.relevance or ()) for cell in labelled)
    if judged < items:
        yield f"{items - judged:,} of {items:,} ranked items have no label, and so are not relevant"
    if judged < labels:
        yield f"{labels - judged:,} of {labels:,} labels are of items that nobody ranked"
    if leaking := [c for c in cells if c.is_whole_file and c.known.order == _item_names(c)]:
        yield (
            f"{leaking[0].key} lists its items in the true order. That favours a method that "
            "breaks ties by the items' numbers, as ours do"
        )
