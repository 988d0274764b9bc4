"""Best–worst sets: two columns each pick one of the names that three or more others show."""

import numpy as np

from mallowrank.formats.tables import _headers as headers
from mallowrank.formats.tables._ranks import NEARLY_ALL
from mallowrank.formats.tables._table import Table
from mallowrank.formats.tables.detection._finding import Finding, read_as
from mallowrank.formats.tables.detection.evidence._sides import MOST_COLUMNS
from mallowrank.formats.tables.detection.evidence._weights import weight_column

_BEST = headers.names("best most")
_WORST = headers.names("worst least")
_MANY_ROWS = 100
_BY_CHANCE = 0.05  # Among many rows, an unrelated number equals a pick so often.


def best_and_worst(table: Table) -> Finding | None:
    ends = _ends(table)
    if len(ends) != 2 or ends[0] == ends[1] or table.grid.width > MOST_COLUMNS:
        return None
    shown = _shown(table, ends)
    if len(shown) < 3:
        return None
    weight = weight_column(table)
    return read_as(table, "orders", shown, winner=ends[:1], loser=ends[1:], weight=weight)


def _ends(table: Table) -> list[int]:
    stated = table.stated
    if not any(stated[role] for role in ("winner", "loser", "item", "value")):
        return table.mentioning(_BEST, table.open) + table.mentioning(_WORST, table.open)
    return stated["winner"] + stated["loser"] if table.options.columns else []


def _shown(table: Table, ends: list[int]) -> list[int]:
    cells = table.sample.cells
    others = [at for at in table.open if at not in ends]
    picks = cells[:, ends]
    hits = (cells[:, others, None] == picks[:, None, :]) & (picks[:, None, :] > 0)
    is_hit = hits.any(axis=2).mean(axis=0) > (_BY_CHANCE if len(cells) > _MANY_ROWS else 0)
    is_each_pick_shown_once = hits[:, is_hit].sum(axis=1) == (picks > 0)
    if is_hit.sum() < 2 or is_each_pick_shown_once.mean() < NEARLY_ALL:
        return []
    hit = np.array(others)[is_hit].tolist()
    names = np.unique(cells[:, hit])  # A place may never have held the best or the worst.
    shares = np.isin(cells, names[names > 0]).mean(axis=0)
    return [at for at in others if at in hit or shares[at] >= 0.5]
