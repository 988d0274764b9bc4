"""An item in each row, and a judge or benchmark in each column."""

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import are_strict_ranks
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._doubts import unexplained
from mallowrank.formats.tables.detection._finding import NOTHING, Finding, read_as
from mallowrank.formats.tables.detection.evidence._labels import Labels, labels_of
from mallowrank.formats.tables.detection.evidence._summaries import (
    derived_rows,
    is_spread,
    summary_rows,
)
from mallowrank.formats.tables.detection.numbers._direction import direction_of_leaderboard
from mallowrank.formats.tables.detection.numbers._grids import (
    refuse_no_grid,
    refuse_spoiled_column,
)
from mallowrank.formats.tables.detection.numbers._voting_columns import voting_columns
from mallowrank.formats.tables.interpreting._weights import weight_row


def leaderboard(table: Table) -> Finding | None:
    labels = labels_of(table)
    if table.options.layout != "leaderboard" and not _has_items_in_rows(table, labels):
        return None
    refuse_no_grid(table, labels)
    item = table.stated["item"] or _item_column(table, labels)
    candidates = [at for at in labels.numbers if table.kind(at) != "blank"]
    summaries = summary_rows(table, item or labels.columns, candidates)
    table = table.under(summaries.flags)
    has_weights = weight_row(table, item) is not None
    refuse_spoiled_column(table, [at for at in labels.columns if at not in item], candidates)
    columns, remarks = voting_columns(table, candidates, has_weights)
    derived = NOTHING if has_weights else derived_rows(table, columns)
    table = table.under(derived.flags)
    left_out = [at for at in candidates if at not in columns and not is_spread(table, at)]
    direction = direction_of_leaderboard(table, columns, left_out)
    if item and not (table.stated["item"] and table.options.layout):
        _refuse_repeated_items(table, item, columns)
    roles = read_as(table, "leaderboard", columns, item=item)
    return roles + summaries + remarks + derived + direction


def _has_items_in_rows(table: Table, labels: Labels) -> bool:
    """Whether a column such as "model" names the rows, and does not describe a survey's judges."""
    if table.stated["item"]:
        return True
    if table.stated["voter"] or not labels.items:
        return False
    are_rankings = are_strict_ranks(table.values(labels.numbers))
    is_sure = table.headed(headers.ITEM, labels.items)
    if is_sure and not table.headed(headers.VOTER, labels.voters):
        describes_judges = table.rows > 2 and all(map(table.repeats, labels.items))
        return not (describes_judges and are_rankings)
    names_rows = table.names_each_row(labels.items) and not table.names_each_row(labels.voters)
    return names_rows and not are_rankings


def _item_column(table: Table, labels: Labels) -> list[int]:
    texts = [at for at in labels.columns if table.kind(at) == "text"]
    found = labels.items or texts or labels.columns
    distinct = [at for at in found if not table.repeats(at) and table.distinct(at) > 1]
    if distinct or not found:
        return distinct[:1]
    if table.distinct(found[0]) == np.count_nonzero(table.grid.cells[:, found[0]]):
        return found[:1]
    cells = table.grid.cells[:, found[0]]
    twice = table.grid.words[int(np.bincount(cells[cells > 0]).argmax())]
    raise unexplained(
        table,
        f"the item {twice!r} has several rows. --item-column A+B tells them apart by a second "
        "column, and --layout leaderboard with --item-column averages them",
    )


def _refuse_repeated_items(table: Table, item: list[int], columns: list[int]) -> None:
    """Refuse a second row for the same item."""
    cells = table.grid.cells
    grid = table.grid.keep_rows(cells[:, columns].any(axis=1) & cells[:, item].any(axis=1))
    is_repeat = np.ones(len(grid.cells), dtype=bool)
    is_repeat[np.unique(grid.groups(item), return_index=True)[1]] = False
    grid.refuse(is_repeat, item[:1], "item {!r} has two rows")
