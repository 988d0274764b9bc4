"""The columns that describe an order, computed here so that no method scores itself."""

from collections.abc import Mapping
from functools import cached_property
from itertools import islice
from numbers import Real
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from mallowrank import Consensus, Estimate, Fit, InputError, Mallows, Mixture
from mallowrank._bridge import (
    DenseWeights,
    Floats,
    Ints,
    Label,
    Rivals,
    Weights,
    index_order,
    kernel,
    never_interpret,
    ranks_of,
    subroutine,
    weights_of,
)
from mallowrank_pipeline._models import MixedInstance
from mallowrank_pipeline._regimes import FileInstance, Instance, true_order
from mallowrank_pipeline.planning._config import METRIC_PREFIX
from mallowrank_pipeline.running._batch import Row
from mallowrank_pipeline.running.call._mixtures import main_center, recovery
from mallowrank_pipeline.storage._schema import LIMIT_STATUSES

SCORES = ("cost", "distance_to_truth", "heldout_error")
_WITH_OWN_STATUSES = (Estimate, Mixture)  # Theirs tell of convergence, not of a proof.
_REPORTED = (("lower_bound", float), ("nodes_expanded", np.int64), ("nodes_created", np.int64))
_MUTABLE_TIES = (list, set, np.ndarray)
_TIE_STREAM = 1  # Keeps the breaking of ties apart from what a method draws with the same seed.
_READ_FROM_A_RESULT = ("optimal", "status", "metrics", *(name for name, _ in _REPORTED))


def score(weights: Weights, order: Ints, true_ranks: Ints) -> tuple[float, int]:
    """The cost, and the distance to the truth. In NumPy these take longer than a small solve."""
    scratch = np.empty((2, len(order) + 1), dtype=np.int64)
    if isinstance(weights, DenseWeights):
        return _score_on_matrix(weights.matrix, order, true_ranks, scratch)
    return _score_on_lists(weights.rivals, order, true_ranks, scratch)


@kernel
def _score_on_matrix(
    matrix: Floats, order: Ints, true_ranks: Ints, scratch: Ints
) -> tuple[float, int]:
    scratch[:] = 0
    placed = scratch[0]
    cost = 0.0
    for item in order:
        against = 0.0
        for other in range(len(order)):
            against += matrix[item, other] * placed[other]
        cost += against
        placed[item] = 1
    return cost, _distance(order, true_ranks, scratch[1])


@kernel
def _score_on_lists(
    rivals: Rivals, order: Ints, true_ranks: Ints, scratch: Ints
) -> tuple[float, int]:
    scratch[:] = 0
    placed = scratch[0]
    cost = 0.0
    for item in order:
        against = 0.0
        for at in range(rivals.starts[item], rivals.starts[item + 1]):
            against += rivals.wins[at] * placed[rivals.others[at]]
        cost += against
        placed[item] = 1
    return cost, _distance(order, true_ranks, scratch[1])


@subroutine
def _distance(order: Ints, true_ranks: Ints, tree: Ints) -> int:
    """Count the pairs in the wrong order, with a Fenwick tree that starts as zeros."""
    distance = 0
    for item in order:
        node = len(order) - true_ranks[item]
        while node > 0:
            distance += tree[node]
            node -= node & -node
        node = len(order) - true_ranks[item]
        while node <= len(order):
            tree[node] += 1
            node += node & -node
    return distance


def warm_up_scoring() -> None:
    never_interpret()
    weights = DenseWeights(np.zeros((2, 2)))
    order = np.arange(2)
    score(weights, order, order)
    _score_on_lists(weights.rivals, order, order, np.empty((2, 3), dtype=np.int64))
    weights.follows_majorities(order)


def _thetas(model: Mallows) -> Floats:
    return np.full(len(model.center) - 1, model.theta, dtype=np.float64)


def evaluated(result: Any, size: int) -> Any:
    """Take from a user's result all that its row needs, so that no lazy part escapes the timer."""
    is_ours = isinstance(result, Consensus | Fit | Estimate | Mixture)
    if is_ours or result is None or type(result) is list:
        return result
    order = listed_order(getattr(result, "order", result), size)
    found = {name: getattr(result, name, None) for name in _READ_FROM_A_RESULT}
    claims = {name: value for name, value in found.items() if value is not None}
    return SimpleNamespace(order=order, **claims)


def listed_order(order: Any, size: int) -> list[Label]:
    """An order of so many items as a new list. Even an endless generator is soon cut off."""
    entries = order.tolist() if isinstance(order, np.ndarray) else islice(order, 2 * size)
    return [tuple(each) if isinstance(each, _MUTABLE_TIES) else each for each in entries]


def _checked_text(value: object) -> str:
    """The value as text, or an error if that is not valid Unicode."""
    return str(value).encode().decode()


def _add_claims(row: Row, result: Any) -> None:
    """What a result says of itself."""
    row["optimal"] = bool(getattr(result, "optimal", False))
    row["status"] = "optimal" if row["optimal"] else "heuristic"
    if hasattr(result, "status"):
        row["status"] = _checked_text(result.status)
    if row["status"] in LIMIT_STATUSES:
        row["reason"] = f"stopped at its {row['status'].replace('_', ' ')}"
    elif type(result) in _WITH_OWN_STATUSES:
        row["status"] = "heuristic"
    for name, kind in _REPORTED:
        if (value := getattr(result, name, None)) is not None:
            row[name] = kind(value)


def _drop_proof(row: Row) -> None:
    """Remove the claims of an answer with ties, which are of another cost than the row's."""
    row["optimal"] = False
    row.pop("lower_bound", None)
    if row["status"] == "optimal":
        row["status"] = "heuristic"


def _add_metrics(row: Row, metrics: object) -> None:
    if isinstance(metrics, Mapping):
        for name, value in metrics.items():
            if isinstance(value, Real | np.bool_):
                row[METRIC_PREFIX + _checked_text(name)] = float(value)


class Scorer:
    """Scores the answers on one instance. Its `seed` breaks their ties."""

    def __init__(self, instance: Instance, seed: int) -> None:
        if not isinstance(instance.relevance, Mapping | None):
            raise InputError("relevance must be a dict with a number for each judged item")
        self.instance = instance
        self._seed = seed
        self._weights = weights_of(instance.data)
        self._items = instance.data.items
        self._index = {item: at for at, item in enumerate(self._items)}
        self._heldout_total = 0.0
        if instance.heldout is not None:
            self._heldout = weights_of(instance.heldout)
            if instance.heldout.items != self._items:
                raise InputError("the held-out data must have the same items, in the same order")
            self._heldout_total = float(self._heldout.entries.sum())
        self._true_ranks = None
        if (truth := true_order(instance)) is not None:
            self._center = self._indices(truth, "the true order")
            self._true_ranks = ranks_of(np.array(self._center))

    def _indices(self, labels: list[Label], name: str = "the order") -> list[int]:
        indices = list(map(self._index.get, labels))
        if len(indices) == len(self._index) == len(set(indices)) and None not in indices:
            return cast(list[int], indices)
        return index_order(labels, self._items, name).tolist()  # Names the fault.

    def of_indices(self, indices: list[int]) -> Row:
        row: Row = {"order": indices}
        order = np.array(indices)
        true_ranks = order if self._true_ranks is None else self._true_ranks
        row["cost"], distance = score(self._weights, order, true_ranks)
        if self._true_ranks is not None:
            row["distance_to_truth"] = distance
        if self._heldout_total:
            contradicted = score(self._heldout, order, order)[0]
            row["heldout_error"] = min(contradicted / self._heldout_total, 1.0)
        if isinstance(self.instance, FileInstance):
            row["order_names"] = [str(self.instance.names[index]) for index in indices]
        return row

    def of_order(self, answer: Any) -> Row:
        """Score an order, in which a list, a tuple or a set of items is a tie."""
        entries = list(answer)
        if set(map(type, entries)) <= {str, int}:
            return self.of_indices(self._indices(entries))
        groups = [group for group in map(self._as_group, entries) if group]
        indices = np.array(self._indices([label for group in groups for label in group]))
        if len(groups) == len(indices):
            return self.of_indices(indices.tolist())
        tiers = np.repeat(np.arange(len(groups)), list(map(len, groups)))
        indices = indices[np.lexsort((self._tie_breakers[indices], tiers))]
        return self.of_indices(indices.tolist()) | {"tiers": tiers.tolist()}

    def _as_group(self, entry: Any) -> list[Label]:
        """The items of one entry of an answer. An item may itself be a tuple."""
        is_tie = isinstance(entry, tuple | frozenset) and entry not in self._index
        return list(entry) if is_tie or isinstance(entry, _MUTABLE_TIES) else [entry]

    @cached_property
    def _tie_breakers(self) -> Ints:
        """A random rank for each item. All methods share them, so equal answers score alike."""
        return np.random.default_rng([self._seed, _TIE_STREAM]).permutation(len(self._items))

    def agrees_with(self, stored: Row) -> bool:
        """Whether a stored row has the scores that its order gets on this instance."""
        if len(stored["order"]) != len(self._items):
            return False
        fresh = self.of_indices(stored["order"])
        found = np.array([fresh.get(name) for name in SCORES], dtype=float)
        expected = np.array([stored[name] for name in SCORES], dtype=float)
        return np.allclose(found, expected, rtol=1e-9, atol=0, equal_nan=True)

    def of_truth(self) -> Row:
        row = self.of_indices(self._center) | {"status": "planted", "optimal": False}
        truth = self.instance.truth
        if isinstance(truth, Mallows) and not isinstance(truth.theta, float):
            row["theta_by_position"] = _thetas(truth).tolist()
        return row

    def of_result(self, result: Any) -> Row:
        """Score what a method returned.

        The row holds copies, since a method may reuse what it returned.
        """
        if result is None:
            raise InputError("the method returned None, not an order")
        groups = result.groups if isinstance(result, Consensus) else None
        if groups is not None:
            row = self.of_order(groups)
        elif isinstance(result, Fit):
            row = self.of_order(result.center) | self._of_fit(result)
        elif isinstance(result, Mixture):
            row = self.of_order(main_center(result)) | self._of_mixture(result)
        else:
            row = self.of_order(getattr(result, "order", result))
        _add_claims(row, result)
        if hasattr(result, "metrics"):
            _add_metrics(row, result.metrics)
        if groups is not None or "tiers" in row:
            _drop_proof(row)
        elif not isinstance(result, Fit | Mixture):  # Their proofs are about the likelihood.
            self._credit_plain_proof(row)
        return row

    def _credit_plain_proof(self, row: Row) -> None:
        """Mark an order that follows every majority as optimal, whichever method found it."""
        if not row["optimal"] and self._weights.follows_majorities(np.array(row["order"])):
            row["optimal"] = True
            row["lower_bound"] = max(row.get("lower_bound", 0.0), row["cost"])
            if row["status"] == "heuristic":
                row["status"] = "optimal"

    def _of_mixture(self, fitted: Mixture) -> Row:
        row: Row = {"log_likelihood": fitted.log_likelihood}
        if isinstance(self.instance, MixedInstance):
            scores = recovery(fitted, self.instance)
            row |= {METRIC_PREFIX + name: value for name, value in scores.items()}
        return row

    def _of_fit(self, fitted: Fit) -> Row:
        thetas = _thetas(fitted.distribution)
        row: Row = {"theta_by_position": thetas.tolist(), "log_likelihood": fitted.log_likelihood}
        if isinstance(self.instance.truth, Mallows) and len(thetas):
            row["theta_error"] = float(np.median(np.abs(thetas - _thetas(self.instance.truth))))
        return row
