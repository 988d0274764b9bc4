"""Rank intervals by the bootstrap, and a permutation test of whether the judges agree at all."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, takewhile
from typing import Any, TypeVar

import numpy as np

from mallowrank.base._choices import DEFAULT_SECONDS
from mallowrank.base._cores import usable_cores
from mallowrank.base._errors import InputWarning, check_count, check_level
from mallowrank.base._types import Floats, Ints, Label
from mallowrank.data._access import counting_steps, hints_of, weights_of
from mallowrank.data._graph import linked_groups
from mallowrank.data._limits import check_cell_count, check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.data._weights import Weights
from mallowrank.display._result import Tabular
from mallowrank.inference._groups import note_on_groups, outsiders, positions_within
from mallowrank.inference.resampling._fair_order import fair_ranks
from mallowrank.inference.resampling._judges import Units, units_of
from mallowrank.solvers._budget import Budget, thread_pool
from mallowrank.solvers._task import Task, counted
from mallowrank.solvers.kemeny import local_search

_Result = TypeVar("_Result")
_SHUFFLES = 199
_LEAST_SHARED_SECONDS = 0.005
_TEST_SHARE = 0.2  # Of the time limit, at most.
SIGNIFICANT = 0.05
_LEAST_WORK = 20
_ENTRIES_PER_WORK = 1500
# From so many items that could be first or last, and so wide a mean interval, simulated Mallows
# judges of 7 to 30 items had their best and worst items covered in under 90% of the samples.
_MANY_CONTENDERS = 7
_WIDE_SHARE = 0.4
_FEWEST_UNITS = 10
_FEWEST_RESAMPLES = 200
_PREPARATION_STEPS = 300  # For each entry of the lists: the first resample and the first shuffles.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Bootstrap(Tabular):
    """Where each item stands in the consensus of resampled data. `bootstrap` returns one.

    Attributes
    ----------
    resampled : str
        What was drawn.
    resamples, proved : int
        The number of draws, and how many of them were solved with a proof.
    agreement_p, shuffles : float and int
        The chance that judges with no common order agree as well as these do, and the number of
        shuffles that it rests on.
    status : str
        "complete", "time_limit" or "interrupted".
    notes : list of str
        Where the figures should not be taken at face value.

    Examples
    --------
    >>> mr.bootstrap(mr.read("examples/tasting.csv"), 200).intervals(0.8)["Kenya"]
    (0, 0)
    """

    resampled: str
    resamples: int
    proved: int
    agreement_p: float
    shuffles: int
    status: str
    notes: list[str] = field(default_factory=list)
    _items: tuple[Label, ...] = field()
    _positions: Ints = field()  # Each item's column is sorted.
    _within_groups: Ints = field()  # The same, among the items that it is linked to.
    _outsiders: Ints = field()

    @cached_property
    def rank_probabilities(self) -> dict[Label, Floats]:
        """For each item, the share of the resamples that put it at each position."""
        size = len(self._items)
        check_dense(size, "a table of rank probabilities")
        return {
            item: np.bincount(positions, minlength=size) / self.resamples
            for item, positions in zip(self._items, self._positions.T, strict=True)
        }

    def intervals(self, level: float = 0.95) -> dict[Label, tuple[int, int]]:
        """Each item's first and last position, from 0, with at most (1 − level)/2 on each side.

        Items of groups that it is never compared with may be on either side of it.

        Parameters
        ----------
        level : float
            The probability that an interval holds.

        Returns
        -------
        dict
            For each item, its first and last position.
        """
        check_level("level", level)
        tail = min(int(self.resamples * (1 - level) / 2 + 1e-9), (self.resamples - 1) // 2)
        firsts = self._within_groups[tail]
        lasts = self._within_groups[-1 - tail] + self._outsiders
        ends = zip(firsts.tolist(), lasts.tolist(), strict=True)
        return dict(zip(self._items, ends, strict=True))

    def _columns(self) -> dict[str, list[Any]]:
        means = self._positions.mean(axis=0)
        spans = np.array(list(self.intervals().values()))
        order = np.argsort(means, kind="stable")
        return {
            "item": [self._items[at] for at in order],
            "mean_position": (means[order] + 1).tolist(),
            "interval_first": (spans[order, 0] + 1).tolist(),
            "interval_last": (spans[order, 1] + 1).tolist(),
        }

    def _caption(self) -> str:
        summary = (
            f"95% intervals from {self.resamples:,} resamples of the {self.resampled}; "
            f"agreement p = {self.agreement_p:.3g}."
        )
        return " ".join([summary, *self.notes])


def check_resamplable(data: Rankings | Pairwise, resamples: int, budget: Budget) -> Units:
    """Raise any error with which `bootstrap` would refuse the data, and return the data's units.

    A caller can so meet those errors before its own work.
    """
    pairwise = counted(data, budget, "the bootstrap")
    check_cell_count(check_count("resamples", resamples), len(data.items))
    steps = _PREPARATION_STEPS * len(weights_of(pairwise).rivals.others) + counting_steps(data)
    budget.check_preparation(steps, "the bootstrap")
    return units_of(data)


def bootstrap(
    data: Rankings | Pairwise,
    resamples: int = 1000,
    *,
    seed: int = 0,
    time_limit: float | None = DEFAULT_SECONDS,
    threads: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Bootstrap:
    """Draw the judges again with replacement, or for pairs the comparisons, and solve each draw.

    Whole weights are counts of judges. Other weights stay with their judge.

    Parameters
    ----------
    data : Rankings or Pairwise
        What the judges said, as `read` gives it.
    resamples : int
        The number of draws.
    seed : int
        For the draws.
    time_limit : float, optional
        Seconds. Then, or on Ctrl-C, the draws that are done count.
    threads : int, optional
        Cores for draws that take over 5 ms, by default all. The result does not depend on them.
    progress : callable, optional
        Called now and then with the number of draws done, and the number wanted.

    Returns
    -------
    Bootstrap
        Intervals for the positions, and a test of agreement.

    Examples
    --------
    >>> mr.bootstrap(mr.read("examples/tasting.csv"), 200).resampled
    '14 judges'
    """
    check_count("seed", seed, 0)
    budget = Budget(time_limit, threads=usable_cores() if threads is None else threads)
    units = check_resamplable(data, resamples, budget)
    size = len(data.items)
    weights = weights_of(data)
    work = max(_LEAST_WORK, len(weights.rivals.others) / _ENTRIES_PER_WORK)

    def resample(turn: int) -> tuple[Ints, bool] | None:
        rng = np.random.default_rng([seed, 0, turn])
        numbers = rng.permutation(size).astype(np.int32)
        own = budget.own_clock(work)
        ranks, solution = fair_ranks(units.resampled(rng, numbers), rng, own)
        is_cut_off = solution.stopped == "time_limit" and turn > 0
        return None if is_cut_off else (ranks[numbers].astype(np.int32), solution.proved)

    def agreement(turn: int) -> float:
        # The data gets the same search as its shuffles, so the test holds without proofs.
        drawn = units.shuffled(np.random.default_rng([seed, 1, turn])) if turn else weights
        return _net_agreement(drawn, Budget(work_limit=work / 40))

    with budget.catching_interrupt():
        with budget.part(_TEST_SHARE):
            observed, *shuffled = _in_turn(agreement, _SHUFFLES + 1, budget, None)
        found = _in_turn(resample, resamples, budget, progress)
    as_good = sum(value >= observed * (1 - 1e-9) for value in shuffled)
    agreement_p = (1 + as_good) / (1 + len(shuffled))
    groups = linked_groups(weights.rivals.owners, weights.rivals.others, size)
    positions = np.array([ranks for ranks, _ in found])
    ordered = np.sort(positions, axis=0)
    within = np.sort(positions_within(positions, groups), axis=0) if groups.any() else ordered
    result = Bootstrap(
        resampled=f"{units.count:,} {units.unit}",
        resamples=len(found),
        proved=sum(proved for _, proved in found),
        agreement_p=agreement_p,
        shuffles=len(shuffled),
        status="complete" if len(found) == resamples else budget.stopped or "time_limit",
        notes=[
            *_on_agreement(agreement_p, len(shuffled), units.unit),
            *filter(None, [units.caveat]),
            *hints_of(data).judges,
            *note_on_groups(data.items, groups),
        ],
        _items=data.items,
        _positions=ordered,
        _within_groups=within,
        _outsiders=outsiders(groups),
    )
    result.notes.extend(_on_weak_agreement(within[:, groups == 0]))
    _warn(units, result, resamples)
    return result


def _on_agreement(chance: float, shuffles: int, who: str) -> list[str]:
    if chance <= SIGNIFICANT:
        return []
    if (shuffles + 1) * SIGNIFICANT < 1:
        return [f"The time limit left too few shuffles to test whether the {who} agree."]
    return [f"Shuffled {who} often agree as well (p = {chance:.2g}), so this order may be noise."]


def _on_weak_agreement(positions: Ints) -> list[str]:
    """A note if the judges agree so little that the intervals are too narrow at the ends.

    Resampling centres on the sample's order, so it misses a best item that was unlucky.
    """
    size = positions.shape[1]
    tail = len(positions) // 40
    firsts = positions[tail]
    lasts = positions[-1 - tail]
    contenders = np.count_nonzero(firsts == 0) + np.count_nonzero(lasts == size - 1)
    if contenders < _MANY_CONTENDERS or np.mean(lasts - firsts + 1) < _WIDE_SHARE * size:
        return []
    return [
        "With so little agreement, these intervals are too narrow at the ends: they may miss the "
        "truly best or worst item a third of the time. Those of `estimate` allow for that."
    ]


def _net_agreement(weights: Weights, budget: Budget) -> float:
    """The weight that the best order follows, less that which it contradicts."""
    order = local_search(Task(weights, budget)).order
    return float(weights.rivals.wins.sum() - 2 * weights.cost(order))


def _in_turn(
    job: Callable[[int], _Result | None],
    wanted: int,
    budget: Budget,
    progress: Callable[[int, int], None] | None,
) -> list[_Result]:
    """The results of the first jobs that the budget allows, and at least of one."""
    results: dict[int, Any] = {0: job(0)}
    turns = count(1)
    ended = False
    quickest = math.inf

    def work(last: int = wanted) -> None:
        nonlocal quickest
        while not (ended or budget.stopped) and (turn := next(turns)) < wanted:
            started = budget.seconds
            results[turn] = job(turn)
            quickest = min(quickest, budget.seconds - started)
            if turn >= last:
                return

    work(last=2)
    # A quick job is mostly Python, and threads would only queue for the interpreter.
    threads = budget.threads if quickest > _LEAST_SHARED_SECONDS else 1
    with thread_pool(threads) as pool:
        try:
            workers = [pool.submit(work) for _ in range(threads)]
            while wait(workers, timeout=0.25).not_done:
                if progress:
                    progress(len(results), wanted)
        finally:
            ended = True
    for worker in workers:
        worker.result()
    return list(takewhile(lambda result: result is not None, map(results.get, range(wanted))))  # type: ignore[arg-type]


def _warn(units: Units, result: Bootstrap, wanted: int) -> None:
    doubts = []
    if units.count < _FEWEST_UNITS:
        doubts.append(
            f"{result.resampled} are too few for resampling to mean much: the intervals are likely "
            "too narrow"
        )
    if result.resamples < min(wanted, _FEWEST_RESAMPLES):
        doubts.append(
            f"only {result.resamples:,} resamples were done, so the intervals' ends are rough: "
            "raise the time limit"
        )
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=3)
