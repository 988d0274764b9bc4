"""One line for each regime and method, for the terminal and the page.

The rows are streamed. Memory holds one number for each instance, and nothing for a row.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from mallowrank._types import Floats, Ints
from mallowrank.display._terminal import print_table, say
from mallowrank_pipeline.planning._plan import TRUTH, Key
from mallowrank_pipeline.report._results import (
    BROKEN,
    FINISHED,
    LIMITED,
    excess_over,
    known,
    row_states,
)
from mallowrank_pipeline.storage._load import column, groups, planned_sizes, read_manifest, scan

NOTE = (
    "Excess is the mean cost above the proved optimum, over the instances that have one. "
    "Runs that stopped at their budget are left out of it, and averaged under 'if stopped'."
)
_COLUMNS = (
    "regime",
    "method",
    "rows",
    "proved",
    "stopped",
    "failed",
    "excess",
    "if stopped",
    "median s",
    "held-out error",
)
_SECONDS_DIGITS = 4
_ABOUT_COST = (*Key._fields, "replication", "method", "cost", "optimal")


class Summary(NamedTuple):
    table: dict[str, list[str]]
    failures: Counter[tuple[str, str]]  # By method and reason.
    saved_rows: int  # Both counts leave out the planted centres.
    planned_rows: int


@dataclass
class _Mean:
    total: float = 0.0
    count: int = 0

    def add(self, values: Floats) -> None:
        self.total += float(values.sum())
        self.count += len(values)

    def percent(self) -> str:
        return f"{self.total / self.count:.3%}" if self.count else ""


@dataclass
class _Tally:
    states: Ints = field(default_factory=lambda: np.zeros(BROKEN + 1, dtype=np.int64))
    proved: int = 0
    excess: dict[int, _Mean] = field(default_factory=lambda: {FINISHED: _Mean(), LIMITED: _Mean()})
    seconds: Counter[float] = field(default_factory=Counter)  # Rounded as they are printed.
    error: _Mean = field(default_factory=_Mean)

    def add(self, states: Ints, proved: int, excess: Floats, seconds: Floats) -> None:
        self.states += np.bincount(states, minlength=len(self.states))
        self.proved += proved
        for state, mean in self.excess.items():
            mean.add(known(excess[states == state]))
        rounded = known(seconds[states != BROKEN]).round(_SECONDS_DIGITS)
        self.seconds.update(dict(zip(*np.unique(rounded, return_counts=True), strict=True)))

    def cells(self) -> list[str]:
        counts = self.states.sum(), self.proved, self.states[LIMITED], self.states[BROKEN]
        return [
            *(f"{count:,}" for count in counts),
            *(mean.percent() for mean in self.excess.values()),
            f"{_median(self.seconds):.{_SECONDS_DIGITS}f}" if self.seconds else "",
            self.error.percent(),
        ]


def _median(counts: Counter[float]) -> float:
    values = np.array(sorted(counts))
    ends = np.cumsum([counts[value] for value in values])
    middle = [(ends[-1] - 1) // 2, ends[-1] // 2]
    return float(values[np.searchsorted(ends, middle, side="right")].mean())


def summarize(folder: Path) -> Summary:
    manifest = read_manifest(folder)
    optima = _proved_optima(folder, planned_sizes(manifest))
    tallies: dict[tuple[str, str], _Tally] = defaultdict(_Tally)
    failures: Counter[tuple[str, str]] = Counter()
    for batch in scan(folder, [*_ABOUT_COST, "seconds", "status", "reason", "heldout_error"]):
        states = row_states(batch)
        replication, cost, optimal, seconds = (
            column(batch, name) for name in ("replication", "cost", "optimal", "seconds")
        )
        errors = column(batch, "heldout_error")
        for key, method, at in groups(batch):
            if method != TRUTH:
                excess = excess_over(cost[at], optima[key][replication[at]])
                tallies[key.regime, method].add(states[at], optimal[at].sum(), excess, seconds[at])
                tallies[key.regime, method].error.add(known(errors[at]))
        failed = batch.filter(states == BROKEN)
        failures.update(
            zip(failed["method"].to_pylist(), failed["reason"].to_pylist(), strict=True)
        )
    lines = [
        [regime, method, *tallies[regime, method].cells()]
        for regime in dict.fromkeys(key.regime for key in optima)
        for method in manifest["methods"]
        if (regime, method) in tallies
    ]
    table = {title: [line[at] for line in lines] for at, title in enumerate(_COLUMNS)}
    if not any(table[_COLUMNS[-1]]):
        del table[_COLUMNS[-1]]
    return Summary(
        table,
        failures,
        sum(int(tally.states.sum()) for tally in tallies.values()),
        sum(sum(cell["replications"].values()) for cell in manifest["cells"]),
    )


def _proved_optima(folder: Path, sizes: dict[Key, int]) -> dict[Key, Floats]:
    """For each cell, by replication; NaN where there is no proof."""
    optima = {key: np.full(size, np.nan) for key, size in sizes.items()}
    for batch in scan(folder, [*_ABOUT_COST, "log_likelihood"]):
        # An estimator's `optimal` is about the likelihood, not the cost.
        proofs = batch.filter(pc.and_(batch["optimal"], batch["log_likelihood"].is_null()))
        replication, cost = column(proofs, "replication"), column(proofs, "cost")
        for key, _, at in groups(proofs):
            optima[key][replication[at]] = np.fmin(optima[key][replication[at]], cost[at])
    return optima


def print_summary(summary: Summary) -> None:
    print_table(summary.table, text_columns=("regime", "method"))
    say(NOTE)
    for (method, reason), times in summary.failures.most_common(5):
        say(f"Failed {times:,} times: {method}: {reason}")
    say()
