"""The Mallows and generalized Mallows distributions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError, check_count
from mallowrank.base._types import Floats, Ints, Label, Seed
from mallowrank.data._access import ballots_of, rankings_of
from mallowrank.data._ballots import ballots_from_orders
from mallowrank.data._labels import checked_items, index_order
from mallowrank.data._limits import check_cell_count, check_dense
from mallowrank.data._pairwise import Pairwise, read_only
from mallowrank.data._rankings import Rankings
from mallowrank.model._code import decode, level_thetas
from mallowrank.model._level import later_counts
from mallowrank.model._likelihood import BallotLikelihood, places_every_item
from mallowrank.model._partial import PairLikelihood, SubsetLikelihood
from mallowrank.model._precedence import precedence
from mallowrank.model._subsets import ballot_steps

_MOST_BALLOT_STEPS = 3e8


class Mallows:
    """The distribution over orders of Fligner and Verducci (1986), equation 4 of the paper.

    Parameters
    ----------
    center : sequence
        The likeliest order: the items, best first.
    theta : float or sequence of float
        How closely orders keep to the centre: one number, or one for each position but the last. 0
        is uniform, and infinity is certain.

    Examples
    --------
    >>> mr.Mallows("abc", theta=float("inf")).sample(1).orders
    [['a', 'b', 'c']]
    """

    def __init__(self, center: Iterable[Label], theta: Any) -> None:
        labels = checked_items(center)
        check_dense(len(labels), "a Mallows model")
        # Numbered items keep their natural order, so that column k of the ranks is item k.
        numbered = all(isinstance(label, int) for label in labels)
        self._items = tuple(sorted(labels)) if numbered else labels
        index = {item: at for at, item in enumerate(self._items)}
        self._center = np.array([index[label] for label in labels], dtype=np.int64)
        self._thetas = level_thetas(theta, len(labels))
        is_single = isinstance(theta, float) or np.ndim(theta) == 0
        self._theta = float(theta) if is_single else read_only(self._thetas)

    @property
    def center(self) -> list[Label]:
        return [self._items[index] for index in self._center.tolist()]

    @property
    def theta(self) -> float | Floats:
        return self._theta

    def sample(self, size: int, *, rng: Seed = None) -> Rankings:
        """Draw `size` independent rankings, exactly.

        Parameters
        ----------
        size : int
            The number of rankings.
        rng : int or numpy.random.Generator, optional
            A seed, or a source of random numbers.

        Returns
        -------
        Rankings
            Complete rankings of weight 1.
        """
        check_cell_count(check_count("size", size), len(self._items))
        orders = decode(_draw_codes(self._thetas, size, random_generator(rng)), self._center)
        return rankings_of(ballots_from_orders(orders), self._items)

    def logpmf(self, rankings: Rankings) -> Floats:
        """The log-probability of each ranking, leaving its weight aside.

        A ranking with ties or unranked items gets the total probability of the orders that agree
        with it. Where ignored items make that sum too long, it is refused.

        Parameters
        ----------
        rankings : Rankings
            Of the model's items.

        Returns
        -------
        array
            One number for each ranking.
        """
        if not isinstance(rankings, Rankings):
            raise InputError("logpmf takes Rankings: make them with Rankings.from_orders")
        center = index_order(self.center, rankings.items, "center")
        if places_every_item(rankings):
            return BallotLikelihood(rankings, single=False).log_probabilities(center, self._thetas)
        lengths = ballots_of(rankings).lengths
        if lengths.max() <= 2:
            return PairLikelihood(rankings).log_probabilities(center, self._thetas)
        steps = ballot_steps(lengths, len(center))
        if steps.max() > _MOST_BALLOT_STEPS:
            raise InputError(
                f"there is no exact probability for a ranking of {lengths[steps.argmax()]} of "
                f"{len(center)} items: the ignored items have too many places to sum over"
            )
        return SubsetLikelihood(rankings).log_probabilities(center, self._thetas)

    def pairwise(self) -> Pairwise:
        """The expected Q: the probability that a precedes b."""
        expected = np.empty((len(self._items),) * 2)
        expected[np.ix_(self._center, self._center)] = precedence(self._thetas)
        return Pairwise(expected, self._items)

    def __repr__(self) -> str:
        return f"Mallows(center={self.center!r}, theta={self.theta!r})"


def random_generator(seed: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"a seed must be a non-negative whole number or a NumPy generator, not {seed!r}"
        ) from None


def _draw_codes(thetas: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Invert the distribution function of each level (equation 6)."""
    ms = later_counts(len(thetas) + 1)[:, None]
    # At the clipped ends the draws cannot differ from those of θ = 0 and θ = ∞.
    rates = np.minimum(np.maximum(thetas, 1e-100), 1e100)[:, None]
    draws = rng.random((len(thetas), size))
    draws *= np.expm1(-(ms + 1) * rates)
    np.log1p(draws, out=draws)
    draws /= -rates
    return np.minimum(draws, ms, out=draws).astype(np.int16).T
