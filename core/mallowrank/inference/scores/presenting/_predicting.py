"""The chances of games that have not been played."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints, Label
from mallowrank.data._labels import as_column, as_numbers
from mallowrank.data._pairwise import checked_sides
from mallowrank.inference.scores._belief import Belief
from mallowrank.inference.scores._model import flattenings, result_chances

_UNKNOWN = -1  # The number of an item that the data does not have.


def numbered_sides(first: Any, second: Any, numbers: Mapping[Label, int]) -> Ints:
    """A row with the numbers of the first sides, and one with those of the second sides."""
    first = as_column(first, "first")
    second = as_column(second, "second")
    if len(first) == len(second) == 0:
        return np.empty((2, 0), dtype=np.int64)
    items, *sides = checked_sides(first, second, ("first", "second"))
    return np.array([numbers.get(item, _UNKNOWN) for item in items])[np.array(sides)]


def covariate_columns(given: Mapping[str, Any] | None, names: Sequence[str], count: int) -> Floats:
    """A row for each of `count` games, and a column for each name. Those not given are 0."""
    columns = np.zeros((count, len(names)))
    if given is None:
        return columns
    if not hasattr(given, "items"):
        raise InputError("covariates must map each name to a number for each game")
    for name, column in given.items():
        if name not in names:
            known = ", ".join(map(repr, names)) or "none"
            raise InputError(f"{name!r} is not among the covariates, which are {known}")
        values = as_numbers(column, f"covariates[{name!r}]")
        if values.shape not in ((), (count,)) or not np.isfinite(values).all():
            raise InputError(f"the covariate {name!r} must be one finite number for each game")
        columns[:, names.index(name)] = values
    return columns


def chances_of(
    belief: Belief, groups: Ints, sides: Ints, covariates: Floats
) -> tuple[Floats, Floats, Floats]:
    """The first side's chances of a win, a draw and a loss, allowing for doubt by (M3).

    `sides` has a row of first sides and one of second sides, and the covariates are scaled.
    """
    is_known = sides != _UNKNOWN
    are_known = is_known.all(axis=0)
    firsts, seconds = sides
    scores = np.where(is_known, belief.scores[sides], 0.0)
    variances = np.where(is_known, belief.variances[sides], belief.spread**2).sum(axis=0)
    if belief.covariance is not None:
        variances -= 2 * np.where(are_known, belief.covariance[firsts, seconds], 0.0)
    # Groups that never meet may differ as much as items do.
    variances[are_known & (groups[firsts] != groups[seconds])] += 2 * belief.spread**2
    effects = belief.effects
    with_scores = np.where(is_known[:, :, None], effects.with_scores[sides], 0.0)
    by_effects = covariates @ effects.covariance + 2 * (with_scores[0] - with_scores[1])
    variances += (covariates * by_effects).sum(axis=1)
    leads = scores[0] - scores[1] + covariates @ effects.values
    return result_chances(flattenings(np.maximum(variances, 0.0)) * leads, belief.noise)
