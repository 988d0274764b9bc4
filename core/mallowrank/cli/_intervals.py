"""What `rank --intervals` adds: the resampling, its lines and its plot."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from mallowrank.base._errors import InputError, check_count, check_level
from mallowrank.base._types import Label
from mallowrank.cli._progress import showing_status
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._status import set_status
from mallowrank.display._stops import why_stopped
from mallowrank.display._terminal import say
from mallowrank.inference.resampling import SIGNIFICANT, Bootstrap, bootstrap, check_resamplable
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._consensus import Consensus

_RESAMPLES = 1000
_LEVEL = 0.95


class NoSpread(NamedTuple):
    """The stand-in for a `Spread` where the order was found, but could not be resampled."""

    level: float
    size: int
    cause: str

    @property
    def notes(self) -> list[str]:
        return [f"There are no intervals: {self.cause}."]

    def columns(self) -> dict[str, list[Any]]:
        return dict.fromkeys(("interval_first", "interval_last"), [None] * self.size)

    def record(self) -> dict[str, Any]:
        unknown = dict.fromkeys(("intervals", "agreement_p", "resampled"))
        return unknown | {"level": self.level, "resamples": 0, "resamples_proved": 0}


class Spread(NamedTuple):
    found: Bootstrap
    level: float
    spans: dict[Label, tuple[int, int]]  # From 1, in the consensus order.

    @property
    def notes(self) -> list[str]:
        return self.found.notes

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
        say(
            f"Intervals from {found.resamples:,} resamples of the {found.resampled}"
            f"{why_stopped(found.status)}; {proofs} solved with a proof."
        )
        if found.agreement_p <= SIGNIFICANT:  # Otherwise the notes have a caution.
            who = found.resampled.split()[-1]
            say(f"The {who} agree more than shuffled ones would (p = {found.agreement_p:.2g}).")

    def plot(self, positions: list[int], path: Path) -> None:
        from mallowrank.cli.figures._interval_plot import plot_intervals  # Slow to import.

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


def check_resampling(arguments: Namespace, data: Rankings | Pairwise, budget: Budget) -> None:
    check_resamplable(data, arguments.resamples or _RESAMPLES, budget)


def resample(
    arguments: Namespace, data: Rankings | Pairwise, best: Consensus, budget: Budget
) -> Spread | NoSpread:
    """Find the position intervals in the time that `budget` has left.

    The order exists by now and must not be lost, so a limit or Ctrl-C gives a `NoSpread`.
    """
    level = arguments.level or _LEVEL
    try:
        if best.status != "interrupted":
            found = _bootstrap(arguments, data, max(budget.seconds_left, 0.0))
            ends = found.intervals(level)
            spans = {item: (ends[item][0] + 1, ends[item][1] + 1) for item in best.order}
            return Spread(found, level, spans)
    except InputError:
        return NoSpread(level, len(best.order), "too little of the time limit was left for them")
    except KeyboardInterrupt:
        pass
    return NoSpread(level, len(best.order), "the work was interrupted")


def _bootstrap(arguments: Namespace, data: Rankings | Pairwise, seconds: float) -> Bootstrap:
    with showing_status():
        return bootstrap(
            data,
            arguments.resamples or _RESAMPLES,
            seed=arguments.seed,
            time_limit=seconds,
            threads=arguments.threads,
            progress=lambda done, wanted: set_status(f"{done:,} of {wanted:,} resamples"),
        )
