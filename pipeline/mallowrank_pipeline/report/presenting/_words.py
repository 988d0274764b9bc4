"""The sentences that go with a table: its verdicts, what it rests on, and how to read it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mallowrank_pipeline.report.comparing._comparison import Comparison
from mallowrank_pipeline.report.comparing._estimates import FEWEST, FEWEST_DIFFERENCES, LEVEL
from mallowrank_pipeline.report.comparing._measures import SECONDS, Measure

STAR = "*"
CONTRADICTED = "‡"
BOLD_NOTE = "Bold marks the best mean."
INTERVAL_NOTE = (
    f"An interval is that of the mean difference, and needs {FEWEST_DIFFERENCES} differences that "
    "are not 0."
)
_UNSOLVED_NOTE = (
    "A method with unsolved instances stands behind those that solve more. A missing or infinitely "
    "bad value counts as unsolved. A figure in brackets covers only the instances that were solved."
)


class Verdict(NamedTuple):
    claim: str
    winners: str = ""
    reservation: str = ""

    def __str__(self) -> str:
        return f"{self.claim}{self.winners}{self.reservation}."


def verdicts(comparison: Comparison) -> Iterator[Verdict]:
    if comparison.all_agree and comparison.rank_by != SECONDS:
        yield Verdict("All methods found equally good orders on every instance")
        return
    for measure in comparison.judged:
        ranking = comparison.ranking(measure)
        if len(ranking.order) < 2 or not (ranking.means or ranking.p_values):
            continue
        is_open = max(ranking.places.values()) == 1
        if is_open and not ranking.p_values:
            yield Verdict(f"No verdict: a test needs {FEWEST} different {comparison.unit_name}")
            return
        yield _verdict(comparison, measure, is_open)
        if measure == SECONDS and (counting := counting_note(comparison)):
            yield Verdict(counting.removesuffix("."))


def _verdict(comparison: Comparison, measure: Measure, is_open: bool) -> Verdict:
    ranking = comparison.ranking(measure)
    if len(ranking.best) == len(ranking.order):
        return Verdict(f"{measure.verdict}: no clear difference, and all are level")
    claim = f"{measure.verdict}: "
    if is_open:
        claim += "no clear difference, and the best mean is that of "
    undecided = ", ".join(map(comparison.shown, ranking.undecided))
    reservation = f" (not shown to be worse: {undecided})" if undecided else ""
    return Verdict(claim, _named(comparison, ranking.best), reservation)


def _named(comparison: Comparison, methods: list[str]) -> str:
    """List the winners. One that was spared some instances must not pass for the winner on all."""
    names = []
    for method in methods:
        names.append(comparison.shown(method))
        count = comparison.tallies[method].instances
        if count < comparison.instances:
            names[-1] += f" (run on {count:,} of {comparison.instances:,})"
    return ", ".join(names)


def marks_note(comparison: Comparison) -> str:
    """Say what the wins, ties, losses and stars are."""
    test = "Wilcoxon's signed-rank test"
    if comparison.unit_name == "splits":
        test = "the corrected t-test of Nadeau and Bengio"
    return (
        f"Wins, ties and losses count {comparison.unit_name} against the baseline, "
        f"{comparison.shown(comparison.baseline)}. {STAR} marks a difference from it that is "
        f"significant at {LEVEL:.0%} by {test}, with Holm's correction for all pairs in the table."
    )


def proof_note(comparison: Comparison) -> str:
    instances = comparison.instances
    if comparison.proved == instances:
        return f"All {instances:,} instances have a proved optimum."
    return (
        f"{instances - comparison.proved:,} of {instances:,} instances have no proof, and there "
        "the best order known stands in for the optimum."
    )


def counting_note(comparison: Comparison) -> str:
    """Say how long the work took that no method's time includes. Empty if there was none."""
    seconds = comparison.counting_seconds
    if seconds == 0:
        return ""
    took = "was not recorded" if seconds is None else f"took a median of {seconds_shown(seconds)} s"
    return f"Times leave out counting the pairs, which {took}."


def seconds_shown(seconds: float) -> str:
    if seconds == np.inf:
        return ""
    return np.format_float_positional(seconds, 2, fractional=False, trim="-")


def caveats_on_means(comparison: Comparison) -> Iterator[str]:
    """Say what the means leave out."""
    if comparison.costless:
        yield (
            f"The mean cost above the best leaves out {comparison.costless:,} of "
            f"{comparison.instances:,} instances, whose best cost is 0. They count in the wins, "
            "ties and losses."
        )
    if len({tally.instances for tally in comparison.tallies.values()}) > 1:
        yield (
            "The methods ran on different instances, so their means cannot be compared. "
            "Places come from the instances that each pair shares."
        )
    if any(any(comparison.ranking(each).unsolved.values()) for each in comparison.measures):
        yield _UNSOLVED_NOTE


def caveats(comparison: Comparison) -> Iterator[str]:
    """Say all that a reader of this table could otherwise get wrong."""
    ranking = comparison.ranking(comparison.rank_by)
    units = max(ranking.units.values())
    if comparison.instances > comparison.origins > 1:
        origins = f"{comparison.origins:,} {comparison.unit_name}"
        yield f"Each of the {origins} counts once, with its mean."
    yield from caveats_on_means(comparison)
    if any(ranking.is_contradicted(method, comparison.baseline) for method in ranking.order):
        yield (
            f"{CONTRADICTED} marks a significant test whose mean does not point the same way, so "
            "neither method is called better."
        )
    if not ranking.can_give_a_star and not comparison.all_agree:
        yield (
            f"{units} {comparison.unit_name} are too few for any star among {len(ranking.order)} "
            "methods, so read the wins and losses."
        )
    yield from _stops(comparison)


def _stops(comparison: Comparison) -> Iterator[str]:
    stops = [
        f"{comparison.shown(method)} by {limit} ({count:,})"
        for method, tally in comparison.tallies.items()
        for limit, count in tally.limits.items()
    ]
    if stops:
        yield f"Calls that a limit stopped: {', '.join(stops)}."
