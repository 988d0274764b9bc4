"""The columns that were left out may hold the answers to a second ranking question."""

import re
from itertools import groupby

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.formats.tables._ranks import NEARLY_ALL, rank_share
from mallowrank.formats.tables._reading import Reading
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection.evidence._name_cells import (
    PADDING,
    count_names,
    names_only,
    repeating,
    sharing,
)
from mallowrank.formats.telling._asking import Unclear

_FEWEST_ITEMS = 3
_FEWEST_ROWS = 3
_MOST_COLUMNS_SEEN = 300
# Forms also save the order in which they showed the items.
_DISPLAY_ORDER = re.compile(r"_DO(_|\b)|display.order|shown|presented|option", re.I)


def refuse_second_question(table: Table, reading: Reading) -> None:
    is_chosen = bool(table.options.columns or reading.ends)
    if is_chosen or reading.layout not in ("ranks", "scores", "orders", "text"):
        return
    left_out = [at for at in table.open if at not in reading.used and not _shows_display(table, at)]
    if table.rows < _FEWEST_ROWS or len(left_out) < _FEWEST_ITEMS:
        return
    left_out = left_out[:_MOST_COLUMNS_SEEN]
    layout = table.options.layout  # The user's own rules out a question of the other kind.
    other = _ranks_among(table, left_out) if layout in (None, "ranks", "scores") else []
    if not other and layout in (None, "orders"):
        other = _orders_among(table, left_out)
    if other and not _says_the_same(table, reading, other):
        raise Unclear(
            f"both {table.shown(reading.columns)} and {table.shown(other)} may hold the rankings. "
            "If they answer two questions, choose one with --column. If one names the items shown "
            "and the other gives their ranks, reshape the table by the recipe in docs/formats.md"
        )


def _shows_display(table: Table, at: int) -> bool:
    return bool(_DISPLAY_ORDER.search(f"{table.grid.subtitle(at)} {table.header(at)}"))


def _ranks_among(table: Table, columns: list[int]) -> list[int]:
    """The first neighbours whose rows are rankings, and not all the same one."""
    numeric = [at for at in columns if table.kind(at) in ("number", "ordinal")]
    for _, run in groupby(enumerate(numeric), lambda pair: pair[1] - pair[0]):
        neighbors = [at for _, at in run]
        if len(neighbors) >= _FEWEST_ITEMS and (span := _ranked_span(table.values(neighbors))):
            return neighbors[span]
    return []


def _ranked_span(values: Floats) -> slice | None:
    """A span of columns whose rows are rankings. Only spans that sum to k(k + 1)/2 are tried."""
    fullest = np.nan_to_num(values[(~np.isnan(values)).sum(axis=1).argmax()])
    for first in range(len(fullest)):
        sizes = np.arange(1, len(fullest) - first + 1)
        fits = np.cumsum(fullest[first:]) == sizes * (sizes + 1) / 2
        for size in sizes[fits & (sizes >= _FEWEST_ITEMS)][::-1].tolist():
            part = values[:, first : first + size]
            is_varied = len(np.unique(part[~np.isnan(part).any(axis=1)], axis=0)) > 1
            if is_varied and rank_share(part, "strict") >= NEARLY_ALL:
                return slice(first, first + size)
    return None


def _orders_among(table: Table, columns: list[int]) -> list[int]:
    """Columns that draw on the same names, with none twice in a row."""
    texts = [at for at in columns if table.kind(at) == "text"]
    cells = names_only(table, table.sample.cells[:, texts], PADDING)
    is_shared = sharing(cells)
    cells = cells[:, is_shared]
    if cells.shape[1] < _FEWEST_ITEMS or repeating(cells) > 0:
        return []
    is_filled = np.count_nonzero(cells) >= 2 * len(cells)
    recur = np.count_nonzero(cells) >= 2 * count_names(cells)
    return np.array(texts)[is_shared].tolist() if is_filled and recur else []


def _says_the_same(table: Table, reading: Reading, other: list[int]) -> bool:
    """Whether `other` gives the same ballots again, as ranks for orders or as orders for ranks."""
    for places, ranks in ((reading.columns, other), (other, reading.columns)):
        names = {word for at in places if table.kind(at) == "text" for word in table.words(at)}
        titles = " ".join(table.grid.titles(ranks)).casefold()
        if names and 2 * sum(name.casefold() in titles for name in names) > len(names):
            return True
    return False
