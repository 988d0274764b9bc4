"""Checking what rows claim, and what else a reader must know before trusting a figure.

A proof or a bound says that no order costs less than some amount. The pipeline computes every cost
itself, so any cheaper row on the same data refutes it. A method that was wrong once may be wrong
where no row shows it, so none of its proofs and bounds is used.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mallowrank._bridge import Floats, number
from mallowrank_pipeline._methods import JOINT_TARGET, gives_ties
from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.report.rows._results import (
    OF_INSTANCE,
    SAME_COST,
    CellResults,
    Results,
    pooled,
)
from mallowrank_pipeline.storage._provenance import stored_machines
from mallowrank_pipeline.storage._schema import FIRST_FORMAT_WITH_TIES


class _Lowest(NamedTuple):
    """For each instance: the lowest value in any row, and that row."""

    values: Floats
    methods: list[str]
    method_numbers: np.ndarray
    replications: np.ndarray


def audit(results: Results) -> None:
    """Fills in the refutations, the cautions, and each instance's best cost, bound and optimum."""
    tied = [
        run.methods[name]
        for run in results.runs
        for name, definition in run.plan.methods.items()
        if gives_ties(definition) and run.plan.format_version < FIRST_FORMAT_WITH_TIES
    ]
    results.distrusted.update(tied)
    counts: Counter[str] = Counter()
    examples: dict[str, str] = {}
    for cell in results.cells:
        for method, count, example in _refuted(results, cell):
            counts[method] += count
            examples.setdefault(method, example)
    for method, example in examples.items():
        results.refutations.append(
            f"{example} Rows of {method} with a false claim: {counts[method]:,}. "
            "None of its proofs and bounds is used."
        )
    results.distrusted.update(examples)
    for cell in results.cells:
        _settle(results, cell)
    results.cautions += _cautions(results, tied)


def _claimed_least(cell: CellResults, method: str) -> Floats:
    """The cost that no order is below on each instance, by a method's bound or proof.

    An estimator's proof is of the likelihood, so it does not count.
    """
    return np.fmax(cell.values(method, "lower_bound"), _proved_cost(cell, method))


def _proved_cost(cell: CellResults, method: str) -> Floats:
    is_about_cost = np.isnan(cell.values(method, "log_likelihood"))
    return np.where(is_about_cost, cell.values(method, "optimal") * cell.values(method), np.nan)


def _pieces(cell: CellResults) -> Iterator[CellResults]:
    """The pieces of a cell to check one at a time.

    All replications of a whole file have the same data, so they stay together.
    """
    return iter([cell]) if cell.cell.is_whole_file else cell.pieces()


def _lowest(piece: CellResults, by_method: dict[str, Floats]) -> _Lowest:
    values = np.nan_to_num(np.array(list(by_method.values())), nan=np.inf, posinf=np.inf)
    numbers = values.argmin(axis=0)
    lowest = values.min(axis=0)
    places = np.arange(piece.size)
    if piece.cell.is_whole_file:
        places = np.full(piece.size, lowest.argmin())
    return _Lowest(lowest[places], list(by_method), numbers[places], piece.first + places)


def _refuted(results: Results, cell: CellResults) -> Iterator[tuple[str, int, str]]:
    """A method, how many of its rows are refuted, and one such row in words."""
    methods = results.methods_in([cell])
    fitters = [name for name in methods if results.methods[name]["_target_"] == JOINT_TARGET]
    for piece in _pieces(cell):
        cheapest = _lowest(piece, {name: piece.values(name) for name in (*methods, TRUTH)})
        for method in methods:
            if method not in results.distrusted:
                claimed = _claimed_least(piece, method)
                yield from _below(piece, method, claimed, cheapest, "costs less than", 1)
        if fitters:
            losses = {name: -piece.values(name, "log_likelihood") for name in fitters}
            likeliest = _lowest(piece, losses)
            for method in fitters:
                if not results.methods[method].get("prior_strength"):
                    claimed = losses[method] * piece.values(method, "optimal")
                    yield from _below(
                        piece, method, claimed, likeliest, "has a likelihood above", -1
                    )


def _below(
    piece: CellResults, method: str, claimed: Floats, lowest: _Lowest, words: str, sign: int
) -> Iterator[tuple[str, int, str]]:
    wrong = np.flatnonzero(claimed > lowest.values + SAME_COST * np.abs(lowest.values))
    if len(wrong):
        at = wrong[0]
        rival = lowest.methods[lowest.method_numbers[at]]
        rival_instance = piece.cell.instance_name(lowest.replications[at])
        replication = piece.first + at
        example = (
            f"False claim: {method} says that no order {words} {_amount(sign * claimed[at])} on "
            f"instance {piece.cell.instance_name(replication)} ({piece.key} "
            f"replication={replication}), but {rival} has {_amount(sign * lowest.values[at])} on "
            f"instance {rival_instance}."
        )
        yield method, len(wrong), example


def _amount(value: float) -> str:
    return number(float(value), 12) if np.isfinite(value) else str(value)


def _settle(results: Results, cell: CellResults) -> None:
    methods = results.methods_in([cell])
    record = np.nan if cell.cell.best_known is None else cell.cell.best_known
    for piece in _pieces(cell):
        best = bound = optimum = np.full(piece.size, np.nan)
        for method in methods:
            best = np.fmin(best, piece.values(method))
            if method not in results.distrusted:
                bound = np.fmax(bound, _claimed_least(piece, method))
                optimum = np.fmin(optimum, _proved_cost(piece, method))
        if cell.cell.is_whole_file:
            best = np.full(piece.size, np.fmin(np.fmin.reduce(best), record))
            bound = np.full(piece.size, np.fmax.reduce(bound))
            optimum = np.full(piece.size, np.fmin.reduce(optimum))
        if bound[0] > record * (1 + SAME_COST):
            results.refutations.append(_against_record(results, cell, record))
            bound = optimum = np.full(piece.size, np.nan)
        replications = piece.first + np.arange(piece.size)
        for name, values in {"best": best, "bound": bound, "optimum": optimum}.items():
            cell.put(OF_INSTANCE, name, replications, values)


def _against_record(results: Results, cell: CellResults, record: float) -> str:
    claims = {
        method: np.fmax.reduce(_claimed_least(cell, method), initial=0.0)
        for method in results.methods_in([cell])
        if method not in results.distrusted
    }
    method = max(claims, key=lambda name: claims[name])
    return (
        f"False claim: {method} says that no order of {cell.key.file_and_group} costs less "
        f"than {_amount(claims[method])}, but best_known has {_amount(record)}. One of them is "
        "wrong, or the file was read in another way, so no proof or bound is used for this file."
    )


def _cautions(results: Results, tied: list[str]) -> Iterator[str]:
    for regime in dict.fromkeys(cell.key.regime for cell in results.cells if cell.cell.leaks):
        yield (
            f"The held-out errors of {regime} may be too low. An earlier version made these "
            "splits, and its numbering of the items leaks the held-out part to the methods. "
            f"Compute them again with rerun=[{regime}]."
        )
    for method in tied:
        yield (
            f"{method} ran with ties=true. Its order counts here without the ties, and its proofs "
            "and bounds, which are of another objective, are not used."
        )
    if results.tying:
        yield (
            f"Answers of {', '.join(results.tying)} have ties, which the cost and the distances "
            "break at random. Only a metric with the parameter tiers, such as tied_cost, sees them."
        )
    if cut_short := +results.cut_short:
        methods = ", ".join(f"{method} ({count:,})" for method, count in cut_short.items())
        yield (
            f"A budget ended calls that still had time left: {methods}. A method without one could "
            "use all of the time limit. budget=none lifts the profile's budgets."
        )
    yield from _about_users_regimes(results)
    if results.saved_rows < results.planned_rows:
        yield "This run is partial. Every figure uses only the rows saved so far."
    yield from _about_machines(results)


def _about_users_regimes(results: Results) -> Iterator[str]:
    for regime in results.regimes:
        cells = [cell for cell in results.select(regime) if cell.has(OF_INSTANCE, "items")]
        for cell in cells:
            if len(others := cell.item_counts[cell.item_counts != cell.key.n]):
                yield (
                    f"{regime} made {others[0]:,.0f} items under n={cell.key.n}. Shares of pairs "
                    "use the true number, but the tables and figures go by n."
                )
                break
        digests = pooled([cell.values(OF_INSTANCE, "data_digest") for cell in cells])
        if (different := len(np.unique(digests))) < len(digests):
            yield (
                f"{regime} made the same data more than once: of its {len(digests):,} instances, "
                f"{different:,} count, each with the mean over its copies."
            )


def _about_machines(results: Results) -> Iterator[str]:
    by_run = {run.name: stored_machines(run.folder) for run in results.runs}
    if len(set().union(*by_run.values())) > 1:
        places = (
            f"{name}: {' and '.join(sorted(kinds))}" for name, kinds in by_run.items() if kinds
        )
        yield f"Times come from different machines, and cannot be compared. {'; '.join(places)}."
    elif len(by_run) > 1 and (unknown := [name for name, kinds in by_run.items() if not kinds]):
        yield f"Times may come from different machines: none is recorded for {', '.join(unknown)}."
