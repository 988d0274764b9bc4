"""One line for each regime and method, for the terminal and the page."""

import numpy as np

from mallowrank.cli._terminal import print_table, say
from mallowrank_pipeline.report._results import BROKEN, FINISHED, LIMITED, RunResults, pooled

NOTE = (
    "Excess is the mean cost above the proved optimum, over the instances that have one. "
    "Runs stopped by their budget are kept apart."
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
)


def summary_table(results: RunResults) -> dict[str, list[str]]:
    lines = []
    for regime in results.regimes:
        for method in results.methods:
            cells = [cell for cell in results.select(regime) if method in cell.rows]
            if not cells:
                continue
            states = np.sum([np.bincount(c.state(method), minlength=4) for c in cells], axis=0)
            proved = sum(cell.rows[method]["optimal"].sum() for cell in cells)
            counts = np.array([sum(states[1:]), proved, states[LIMITED], states[BROKEN]])
            excesses = [
                pooled([cell.excess(method, (state,)) for cell in cells])
                for state in (FINISHED, LIMITED)
            ]
            seconds = pooled(
                [cell.values(method, "seconds", (FINISHED, LIMITED)) for cell in cells]
            )
            lines.append(
                [
                    regime,
                    method,
                    *(f"{count:,}" for count in counts),
                    *(f"{excess.mean():.3%}" if len(excess) else "" for excess in excesses),
                    f"{np.median(seconds):.4f}" if len(seconds) else "",
                ]
            )
    return {title: [line[at] for line in lines] for at, title in enumerate(_COLUMNS)}


def print_summary(results: RunResults) -> None:
    print_table(summary_table(results), text_columns=("regime", "method"))
    say(NOTE)
    for (method, reason), times in results.failures.most_common(5):
        say(f"Failed {times:,} times: {method}: {reason}")
    say()
