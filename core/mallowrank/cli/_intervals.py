"""What `rank --intervals` adds: the resampling, its lines and its plot."""

import time
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from mallowrank._errors import InputError, check_count, check_level
from mallowrank._types import Label
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import say, tell
from mallowrank.inference.resampling import Bootstrap, bootstrap

_RESAMPLES, _LEVEL = 1000, 0.95
_SIGNIFICANT = 0.05


class Spread(NamedTuple):
    found: Bootstrap
    level: float
    spans: dict[Label, tuple[int, int]]  # From 1, in the consensus order.

    @property
    def title(self) -> str:
        return f"{100 * self.level:g}% interval"

    def columns(self) -> dict[str, list[Any]]:
        firsts, lasts = zip(*self.spans.values(), strict=True)
        return {"interval_first": list(firsts), "interval_last": list(lasts)}

    def record(self) -> dict[str, Any]:
        found = self.found
        return {
            "intervals": self.spans,
            "level": self.level,
            "agreement_p": found.agreement_p,
            "resampled": found.resampled,
            "resamples": found.resamples,
            "resamples_proved": found.proved,
        }

    def explain(self) -> None:
        found = self.found
        proofs = "all" if found.proved == found.resamples else f"{found.proved:,}"
        cut = {"time_limit": ", as many as the time limit allowed", "interrupted": ", until Ctrl-C"}
        say(
            f"Intervals from {found.resamples:,} resamples of the {found.resampled}"
            f"{cut.get(found.status, '')}; {proofs} solved with a proof."
        )
        who = found.resampled.split()[-1]
        if found.agreement_p <= _SIGNIFICANT:
            say(f"The {who} agree more than shuffled ones would (p = {found.agreement_p:.2g}).")
        elif (found.shuffles + 1) * _SIGNIFICANT < 1:
            say(f"The time limit left too few shuffles to test whether the {who} agree.")
        else:
            say(
                f"Shuffled {who} often agree as well (p = {found.agreement_p:.2g}), so this order "
                "may be noise."
            )

    def plot(self, positions: list[int], path: Path) -> None:
        from mallowrank.cli._interval_plot import plot_intervals  # Slow to import.

        note = (
            f"{self.title}s from {self.found.resamples:,} resamples of the {self.found.resampled}"
        )
        plot_intervals(self.spans, positions, note, path)


def check_interval_flags(arguments: Namespace) -> None:
    if not arguments.intervals and (arguments.resamples, arguments.level) != (None, None):
        raise InputError("--resamples and --level need --intervals")
    if arguments.resamples is not None:
        check_count("--resamples", arguments.resamples)
    if arguments.level is not None:
        check_level("--level", arguments.level)


def resample(
    arguments: Namespace, data: Rankings | Pairwise, order: list[Label], seconds: float
) -> Spread:
    next_line = time.monotonic() + 1

    def progress(done: int, wanted: int) -> None:
        nonlocal next_line
        if time.monotonic() >= next_line:
            tell(f"{done:,} of {wanted:,} resamples")
            next_line = time.monotonic() + 2

    found = bootstrap(
        data,
        arguments.resamples or _RESAMPLES,
        seed=arguments.seed,
        time_limit=seconds,
        threads=arguments.threads,
        progress=progress,
    )
    level = arguments.level or _LEVEL
    spans = found.intervals(level)
    return Spread(found, level, {item: (spans[item][0] + 1, spans[item][1] + 1) for item in order})
