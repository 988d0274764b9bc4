"""How a new config goes on from a folder's rows.

Rows stay only if the config would have made the same ones. Anything else is refused, until the
user says that the rows are to be made again (`rerun=`), are still good (`keep=`), or are to be
removed (`drop=`).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mallowrank import InputError
from mallowrank._bridge import check_choice
from mallowrank_pipeline._definitions import is_ours, is_same
from mallowrank_pipeline.planning._cells import DIGEST, Cell, Key
from mallowrank_pipeline.planning._config import METRIC_PREFIX
from mallowrank_pipeline.planning._plan import TRUTH, Plan, base_name
from mallowrank_pipeline.storage._conflicts import advice, conflicts, override
from mallowrank_pipeline.storage._load import MANIFEST, column, groups, read_plan
from mallowrank_pipeline.storage._schema import FAILED
from mallowrank_pipeline.storage._stock import Stocks, Wishes, names_of, take_stock


@dataclass
class Resumption:
    """The plan that goes on as the folder began, and what becomes of the stored rows."""

    plan: Plan
    kept: Stocks = field(default_factory=dict)
    moved: dict[Key, Key] = field(default_factory=dict)  # The new keys of files that have moved.
    stale_metrics: set[str] = field(default_factory=set)  # Stored rows lack their new values.
    rescores_files: bool = False  # Since their known answers or their names have changed.
    metric_columns: set[str] = field(default_factory=set)  # Those that the kept rows need.
    users_regimes: set[str] = field(default_factory=set)  # Of kept rows, unless `keep=` vouches.
    warnings: list[str] = field(default_factory=list)
    changes_rows: bool = False  # Apart from adding some.

    @cached_property
    def _sizes(self) -> dict[Key, int]:
        """The planned replications of each cell that keeps some rows."""
        keys = {key for key, _ in self.kept}
        return {cell.key: cell.size for cell in self.plan.cells if cell.key in keys}

    def kept_rows(self, table: pa.Table) -> pa.Table:
        """The stored rows that stay. Failed rows go, so that they are tried again."""
        is_kept = np.zeros(len(table), dtype=bool)
        replications = column(table, "replication")
        files = np.full(len(table), None)
        for key, method, rows in groups(table):
            key = self.moved.get(key, key)
            files[rows] = key.file
            if method != TRUTH:
                is_kept[rows] = (key, method) in self.kept
            elif not (key.file and self.rescores_files):
                is_kept[rows] = replications[rows] < self._sizes.get(key, 0)
        place = table.schema.get_field_index("file")
        table = table.set_column(place, "file", pa.array(files, pa.string()))
        return table.filter(is_kept).filter(pc.field("status") != FAILED)


def resume(folder: Path | None, plan: Plan, wishes: Wishes) -> Resumption:
    """Compare a plan with a folder, without changing either. A conflict is an `InputError`."""
    if folder is None or not (folder / MANIFEST).exists():
        if any(wishes):
            raise InputError(
                "rerun=, keep= and drop= are about stored rows: name their folder with output_dir="
            )
        return Resumption(plan)
    earlier = read_plan(folder)
    _check_names(earlier, plan, wishes)
    moved = _moved_files(earlier, plan)
    cells = [replace(cell, key=moved.get(cell.key, cell.key)) for cell in earlier.cells]
    earlier = replace(earlier, cells=cells)
    stocks = {
        (moved.get(key, key), method): stock
        for (key, method), stock in take_stock(folder).items()
        if not names_of(key, method) & wishes.drop
    }
    if found := list(conflicts(earlier, plan, stocks, wishes, set(moved.values()))):
        raise InputError(
            f"{folder} holds a run that conflicts with this config: {found[0].cause}. "
            f"Nothing was changed. {advice(found, wishes)}"
        )
    kept = {place: stock for place, stock in stocks.items() if not names_of(*place) & wishes.rerun}
    plan = _with_stored_metrics(earlier, plan, wishes)
    stale = {name for name in plan.metrics if not _is_same_metric(name, earlier, plan)}
    columns = {name for stock in kept.values() for name in stock.metrics}
    columns -= {METRIC_PREFIX + name for name in earlier.metrics}
    rescores_files = bool(moved) or earlier.truth_digest != plan.truth_digest
    unvouched = _users_code(plan, kept, wishes)
    return Resumption(
        _as_the_folder_began(earlier, plan, kept, set(unvouched.values())),
        kept,
        moved,
        stale,
        rescores_files,
        metric_columns=columns,
        users_regimes={key.regime for key, _ in kept} & unvouched.keys(),
        warnings=[*_other_budgets(earlier, plan, kept), *_doubts(earlier, plan, unvouched)],
        changes_rows=bool(wishes.rerun or wishes.drop or stale or rescores_files),
    )


def _check_names(earlier: Plan, plan: Plan, wishes: Wishes) -> None:
    known: list[str] = []
    for each in (plan, earlier):
        known += [*map(base_name, each.methods), *each.methods]
        known += [cell.key.regime for cell in each.cells]
    for name in sorted(wishes.rerun | wishes.keep | (wishes.drop - {TRUTH, *earlier.metrics})):
        check_choice("method or regime", name, dict.fromkeys(known))


def _moved_files(earlier: Plan, plan: Plan) -> dict[Key, Key]:
    """Match each file that the plan no longer names with a new one of the same content."""

    def content(cell: Cell) -> tuple[Key, str, str]:
        suffix = PurePath(str(cell.key.file)).suffix  # It can decide how the file is read.
        return cell.key._replace(file=None), cell.source[DIGEST], suffix

    earlier_keys = {cell.key for cell in earlier.cells}
    new_places: dict[tuple[Key, str, str], list[Key]] = {}
    for cell in plan.cells:
        if cell.key.file and cell.key not in earlier_keys:
            new_places.setdefault(content(cell), []).append(cell.key)
    keys = {cell.key for cell in plan.cells}
    gone = (cell for cell in earlier.cells if cell.key.file and cell.key not in keys)
    return {
        cell.key: new_places[content(cell)].pop(0) for cell in gone if new_places.get(content(cell))
    }


def _with_stored_metrics(earlier: Plan, plan: Plan, wishes: Wishes) -> Plan:
    """The plan with the folder's metrics added, so that no column is left half filled."""
    for name in sorted(earlier.metrics.keys() - plan.metrics.keys() - wishes.drop):
        try:
            plan = plan.with_metric(name, earlier.metrics[name])
        except InputError as error:
            raise InputError(
                f"a folder goes on with its metrics, but {error}. "
                f"To remove that column, add {override('drop', [name])}"
            ) from None
    return plan


def _is_same_metric(name: str, earlier: Plan, plan: Plan) -> bool:
    target = plan.metrics[name]["_target_"]
    return (
        is_same(plan.metrics[name], earlier.metrics.get(name))
        and plan.metric_code.get(name) == earlier.metric_code.get(name)
        and plan.modules.get(target) == earlier.modules.get(target)
    )


def _users_code(plan: Plan, kept: Stocks, wishes: Wishes) -> dict[str, str]:
    """The `_target_` of each user's method or regime with kept rows that `keep=` does not name."""
    sources = {cell.key: cell.source for cell in plan.cells}
    targets = {}
    for key, method in kept:
        if key.regime not in wishes.keep:
            targets[key.regime] = sources[key]["_target_"]
        if not {method, base_name(method)} & wishes.keep:
            targets[base_name(method)] = plan.methods[method]["_target_"]
    return {name: target for name, target in targets.items() if not is_ours(target)}


def _as_the_folder_began(earlier: Plan, plan: Plan, kept: Stocks, unvouched: set[str]) -> Plan:
    """The plan with the names, records, budgets and modules that go with the kept rows."""
    earlier_cells = {cell.key: cell for cell in earlier.cells}
    cells = []
    for cell in plan.cells:
        if methods := [method for method in cell.replications if (cell.key, method) in kept]:
            before = earlier_cells[cell.key]
            options = cell.options | {method: before.options.get(method, {}) for method in methods}
            cell = replace(cell, identity=before.identity)
            cell.options = {method: changes for method, changes in options.items() if changes}
            if cell.best_known is None:
                cell.best_known = before.best_known
        cells.append(cell)
    # The doubt about an edited module lasts until the user settles it.
    modules = {target: each for target, each in earlier.modules.items() if target in unvouched}
    return replace(plan, cells=cells, modules=plan.modules | modules)


def _other_budgets(earlier: Plan, plan: Plan, kept: Stocks) -> Iterator[str]:
    before, now = ({cell.key: cell.options for cell in each.cells} for each in (earlier, plan))
    names = {
        base_name(method)
        for key, method in kept
        if before[key].get(method, {}) != now[key].get(method, {})
    }
    if names:
        yield (
            "The folder goes on with the budgets that its rows had. For those of this config, "
            f"add {override('rerun', sorted(names))}."
        )


def _doubts(earlier: Plan, plan: Plan, targets: dict[str, str]) -> Iterator[str]:
    """Say where the kept rows may be from other code, although no fingerprint shows it."""
    recorded = earlier.fingerprints
    if unrecorded := sorted(name for name, target in targets.items() if target not in recorded):
        yield (
            f"The folder has no record of the source code of {', '.join(unrecorded)}, "
            "so the stored rows are taken to be from today's code."
        )
    names = []
    modules: set[str] = set()
    for name, target in sorted(targets.items()):
        now = plan.modules[target]
        if edited := now.items() ^ earlier.modules.get(target, now).items():
            names.append(name)
            modules.update(module for module, _ in edited)
    if names:
        yield (
            f"The module {', '.join(sorted(modules))} has changed since the rows of "
            f"{', '.join(names)} were made, though in no part that they are seen to use. If that "
            f"can alter a result, add {override('rerun', names)}. If not, "
            f"{override('keep', names)} ends this warning."
        )
