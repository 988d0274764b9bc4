"""The conjugate prior of section 6.2."""

import warnings
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError, InputWarning, check_limit
from mallowrank.base._types import Label
from mallowrank.data._access import is_complete, weights_of
from mallowrank.data._labels import index_order
from mallowrank.data._limits import MAX_WEIGHT, check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise
from mallowrank.data._weights import completed
from mallowrank.model._likelihood import (
    Statistics,
    full_statistics,
    places_every_item,
    statistics_of,
)
from mallowrank.model._mallows import Mallows

HALF_VOTES = "a prior updated with incomplete data"


class Prior:
    """The conjugate prior: the belief of having seen some rankings already (equation 23).

    Parameters
    ----------
    strength : float
        The number of rankings that the belief is worth.
    gamma : Mallows, Pairwise or matrix, optional
        Their mean precedence matrix Γ, with Γ + Γᵀ = 1 off the diagonal. A model stands for its
        expected matrix, and a bare matrix follows the order of the data's items. The default
        prefers no item to another.

    Examples
    --------
    >>> mr.Prior(2).update(mr.Rankings.from_orders([["a", "b"]] * 3)).strength
    5.0
    """

    def __init__(self, strength: float = 1.0, gamma: Any = None) -> None:
        self._strength = check_limit("the prior's strength", strength)
        if not 0 < self._strength <= MAX_WEIGHT:
            raise InputError(f"the prior's strength must be positive and finite, not {strength}")
        self._labelled = isinstance(gamma, Mallows | Pairwise)
        self._approximation: str | None = None
        if isinstance(gamma, Mallows):
            gamma = gamma.pairwise()
        elif gamma is not None and not isinstance(gamma, Pairwise):
            self._labelled = hasattr(gamma, "columns")
            gamma = Pairwise(gamma)
        self._gamma: Pairwise | None = gamma
        if gamma is not None:
            _check_gamma(gamma)

    @property
    def strength(self) -> float:
        """ν, the equivalent number of rankings."""
        return self._strength

    @property
    def gamma(self) -> Pairwise | None:
        """Γ, or None for Γ₀."""
        return self._gamma

    def update(self, data: Rankings | Pairwise) -> "Prior":
        """The posterior after `data`, as a prior for more data (equation 24).

        Only complete rankings leave a posterior of this form. For other data each undecided pair
        counts half for either side, which pulls θ toward 0: that warns, and shows in the
        `approximation` of every result. To be exact, pool the data.

        Parameters
        ----------
        data : Rankings or Pairwise
            What the judges said, as `read` gives it.

        Returns
        -------
        Prior
            Stronger by the number of rankings.
        """
        items = as_pairwise(data).items
        total = self._statistics(items) + _as_complete(data)
        updated = Prior(total.count, Pairwise(total.shares, items))
        updated._approximation = total.approximation
        return updated

    def _statistics(self, items: tuple[Label, ...]) -> Statistics:
        check_dense(len(items), "a Mallows model")
        if self._gamma is None:
            gamma = completed(np.zeros((len(items),) * 2))
        elif len(self._gamma.items) != len(items):
            raise InputError(
                f"the prior has {len(self._gamma.items)} items, but the data has {len(items)}"
            )
        elif self._labelled:
            index = index_order(items, self._gamma.items, "compared with the prior, the data")
            gamma = weights_of(self._gamma).dense("a Mallows model")[np.ix_(index, index)]
        else:
            gamma = weights_of(self._gamma).dense("a Mallows model")
        return full_statistics(gamma * self._strength, self._strength, self._approximation)

    def __repr__(self) -> str:
        return f"Prior(strength={self._strength!r}, gamma={self._gamma!r})"


def prior_statistics(prior: Prior, items: tuple[Label, ...]) -> Statistics:
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be a Prior, such as Prior(strength=1), not {prior!r}")
    return prior._statistics(items)


def _as_complete(data: Rankings | Pairwise) -> Statistics:
    if is_complete(data) if isinstance(data, Rankings) else places_every_item(data):
        return statistics_of(data, single=False)
    warnings.warn(
        "a prior can only approximate incomplete data, and pulls θ toward 0: to be exact, give "
        "all the data to fit or posterior at once",
        InputWarning,
        stacklevel=3,
    )
    weights = weights_of(data).dense("a Mallows model")
    count = float(data.weights.sum() if isinstance(data, Rankings) else (weights + weights.T).max())
    return full_statistics(completed(weights, count) * count, count, HALF_VOTES)


def _check_gamma(gamma: Pairwise) -> None:
    sums = (
        weights_of(gamma).dense("a Mallows model")
        + weights_of(gamma).dense("a Mallows model").T
        + np.eye(len(gamma.items))
    )
    wrong = np.argwhere(np.abs(sums - 1) > 1e-9)
    if len(wrong):
        a, b = wrong[0]
        raise InputError(
            f"gamma[a, b] + gamma[b, a] must be 1 (equation 22), but for items "
            f"{gamma.items[a]!r} and {gamma.items[b]!r} it is {sums[a, b]:g}"
        )
