"""Benchmark files by methods, with the best known costs and new records."""

import re
from typing import NamedTuple

import numpy as np

from mallowrank._bridge import number, short_label
from mallowrank_pipeline.report.presenting._csv import Record
from mallowrank_pipeline.report.presenting._tables import Table, from_rows, key_names
from mallowrank_pipeline.report.presenting._words import BOLD_NOTE
from mallowrank_pipeline.report.rows._results import (
    SAME_COST,
    UNSOLVED,
    CellResults,
    Results,
    known,
    origin_name,
)

_RECORD_MARK = "†"


class FileRow(NamedTuple):
    cell: CellResults
    name: str
    costs: dict[str, float]  # Each method's mean, which is infinite if it ever gave no order.
    record_setters: list[str]

    @property
    def least_cost(self) -> float:
        return self.cell.first_items[0]

    @property
    def is_proved(self) -> bool:
        return not np.isnan(self.cell.optimum[0])


def file_rows(results: Results) -> list[FileRow]:
    cells = [cell for cell in results.cells if cell.cell.is_whole_file]
    rows = []
    for cell, name in zip(cells, key_names([cell.key for cell in cells]), strict=True):
        costs = {}
        setters = []
        record = cell.cell.best_known
        for method in results.methods_in([cell]):
            found = known(cell.or_infinite(method, cell.values(method)))
            costs[method] = float(found.mean())
            if record is not None and found.min() < record * (1 - SAME_COST):
                setters.append(method)
        rows.append(FileRow(cell, name, costs, setters))
    return rows


def new_records(rows: list[FileRow]) -> list[str]:
    return [
        f"New record on {row.name}: {number(row.least_cost)} by {', '.join(_cheapest(row))}, "
        f"where the best known cost is {number(row.cell.cell.best_known)}."
        for row in rows
        if row.record_setters
    ]


def _cheapest(row: FileRow) -> list[str]:
    least = row.least_cost * (1 + SAME_COST)
    return [method for method in row.record_setters if (row.cell.values(method) <= least).any()]


def costs_table(rows: list[FileRow], results: Results) -> Table:
    lines = []
    bold = set()
    heading = _heading(rows)
    for at, row in enumerate(rows):
        line = {heading: row.name, "Items": f"{row.cell.key.n:,}" if row.cell.key.n else "not read"}
        line["Best known"] = number(row.cell.cell.best_known)
        line |= dict.fromkeys(map(results.shown, results.methods), "")
        for method, cost in row.costs.items():
            title = results.shown(method)
            line[title] = "unsolved" if row.cell.is_in(method, UNSOLVED).any() else number(cost)
            if method in row.record_setters:
                line[title] += f" {_RECORD_MARK}"
            if np.isfinite(cost) and cost <= min(row.costs.values()) * (1 + SAME_COST):
                bold.add((title, at))
        lines.append(line)
    caption = f"Each method's cost on each {heading.lower()}, as a mean over its replications."
    if any(row.record_setters for row in rows):
        caption += f" {_RECORD_MARK} marks a new record: some run cost less than the best known."
    notes = (BOLD_NOTE,)
    return Table(caption, from_rows(lines), heading, frozenset(bold), notes, "costs of files")


def _heading(rows: list[FileRow]) -> str:
    return origin_name([row.cell for row in rows]).title()


def orders_table(rows: list[FileRow]) -> Table:
    lines = []
    heading = _heading(rows)
    for row in rows:
        names = [_short_name(name) for name in row.cell.first_items[1]]
        if not names:
            continue
        if len(names) < row.cell.key.n:
            names.append("…")
        line = {heading: row.name, "Least cost": number(row.least_cost), "Proof": _proof(row)}
        lines.append(line | {"First items": " > ".join(names)})
    return Table(f"The cheapest order of each {heading.lower()}", from_rows(lines), heading)


def _proof(row: FileRow) -> str:
    if row.is_proved:
        return "proved"
    bound = row.cell.bound[0]
    return "none" if np.isnan(bound) else f"bound {number(bound)}"


def _short_name(name: str) -> str:
    """Shorten an item's name. A web address loses its scheme, which tells none apart."""
    return short_label(re.sub(r"^\w+://(www\.)?", "", name).rstrip("/"))


def file_records(rows: list[FileRow]) -> list[Record]:
    records = []
    for row in rows:
        key = row.cell.key
        record: Record = {"file": key.file, "setting": key.setting, "n": key.n or None}
        record["group"] = key.group
        record["best_known"] = row.cell.cell.best_known
        record["least_cost"] = row.least_cost if row.costs else None
        record |= {"proved": row.is_proved, "new_record": bool(row.record_setters)}
        records.append(record | {f"cost_{method}": cost for method, cost in row.costs.items()})
    return records
