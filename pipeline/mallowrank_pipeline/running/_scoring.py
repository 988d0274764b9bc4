"""The columns that describe an order, computed here so that no method scores itself."""

from typing import Any

import numpy as np

from mallowrank import Estimate, Fit, InputError, Mallows
from mallowrank._types import Floats, Ints
from mallowrank.compiled._kernel import kernel
from mallowrank.data._access import weights_of
from mallowrank.data._labels import index_order
from mallowrank.data._rankings import as_pairwise
from mallowrank.data._weights import DenseWeights, Rivals, Weights, ranks_of
from mallowrank.model._code import level_thetas
from mallowrank_pipeline._regimes import FileInstance, Instance
from mallowrank_pipeline.storage._schema import LIMIT_STATUSES

Row = dict[str, Any]

_REPORTED = (("lower_bound", float), ("nodes_expanded", int), ("nodes_created", int))


def score(weights: Weights, order: Ints, true_ranks: Ints) -> tuple[float, int]:
    """The cost, and the distance to the truth."""
    return _score(weights.rivals, order, true_ranks, np.zeros((2, len(order) + 1), dtype=np.int64))


@kernel
def _score(rivals: Rivals, order: Ints, true_ranks: Ints, scratch: Ints) -> tuple[float, int]:
    """In NumPy these take longer than a small solve. A Fenwick tree counts the inversions."""
    placed, tree, cost, distance = scratch[0], scratch[1], 0.0, 0
    for item in order:
        against = 0.0
        for at in range(rivals.starts[item], rivals.starts[item + 1]):
            against += rivals.wins[at] * placed[rivals.others[at]]
        cost += against
        placed[item] = 1
        node = len(order) - true_ranks[item]
        while node > 0:
            distance += tree[node]
            node -= node & -node
        node = len(order) - true_ranks[item]
        while node <= len(order):
            tree[node] += 1
            node += node & -node
    return cost, distance


def warm_up_scoring() -> None:
    score(DenseWeights(np.zeros((2, 2))), np.arange(2), np.arange(2))


def _thetas(model: Mallows) -> Floats:
    return level_thetas(model.theta, len(model.center))


class Scorer:
    def __init__(self, instance: Instance) -> None:
        self._pairwise = as_pairwise(instance.data)
        self._truth = instance.truth
        self._names = instance.names if isinstance(instance, FileInstance) else None
        self._index = {item: at for at, item in enumerate(self._pairwise.items)}
        self._heldout = None if instance.heldout is None else as_pairwise(instance.heldout)
        if self._heldout is not None and self._heldout.items != self._pairwise.items:
            raise InputError("the held-out data must have the same items, in the same order")
        if self._truth is not None:
            truth = self._truth
            self._center = self._indices(truth.center if isinstance(truth, Mallows) else truth)
            self._true_ranks = ranks_of(np.array(self._center))

    def _indices(self, labels: Any) -> list[int]:
        labels = list(labels)
        if len(labels) == len(self._index) and self._index.keys() == set(labels):
            return [self._index[label] for label in labels]
        return index_order(labels, self._pairwise.items, "the order").tolist()  # Names the fault.

    def scored(self, row: Row) -> Row:
        """Completes a row from `of_truth` or `of_result`. A failed one has no order to score."""
        if "order" not in row:
            return row
        order = np.array(row["order"])
        true_ranks = order if self._truth is None else self._true_ranks
        row["cost"], distance = score(weights_of(self._pairwise), order, true_ranks)
        if self._heldout is not None and (total := weights_of(self._heldout).rivals.wins.sum()):
            row["heldout_error"] = min(
                score(weights_of(self._heldout), order, order)[0] / total, 1.0
            )
        if self._names is not None:
            row["order_names"] = [str(self._names[index]) for index in row["order"]]
        if self._truth is not None:
            row["distance_to_truth"] = distance
        return row

    def of_truth(self, truth: object) -> Row:
        row: Row = {"order": self._center, "status": "planted", "optimal": False}
        if isinstance(truth, Mallows) and not isinstance(truth.theta, float):
            row["theta_by_position"] = _thetas(truth).tolist()
        return row

    def of_result(self, result: Any) -> Row:
        """Copies what it needs, since a method may reuse what it returned."""
        is_fit = isinstance(result, Fit)
        labels = result.center if is_fit else getattr(result, "order", result)
        row: Row = {"order": self._indices(labels)}
        row["optimal"] = bool(getattr(result, "optimal", False))
        row["status"] = str(getattr(result, "status", "optimal" if row["optimal"] else "heuristic"))
        if isinstance(result, Estimate) and row["status"] not in LIMIT_STATUSES:
            row["status"] = "heuristic"
        for name, kind in _REPORTED:
            if (value := getattr(result, name, None)) is not None:
                row[name] = kind(value)
        if row["status"] in LIMIT_STATUSES:
            row["reason"] = f"stopped at its {row['status'].replace('_', ' ')}"
        if is_fit:
            thetas = _thetas(result.distribution)
            row |= {"theta_by_position": thetas.tolist(), "log_likelihood": result.log_likelihood}
            if isinstance(self._truth, Mallows) and len(thetas):
                row["theta_error"] = float(np.median(np.abs(thetas - _thetas(self._truth))))
        return row
