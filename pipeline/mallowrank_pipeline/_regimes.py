"""Generators of instances. Each takes a random stream and the parameters of its config."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mallowrank import InputError, Mallows, Pairwise, Rankings
from mallowrank._bridge import Bools, Floats, Ints, Label, check_choice, check_count, pairwise_of
from mallowrank_pipeline._holdout import fair_test, renumbered, split


@dataclass(frozen=True)
class Instance:
    """One problem of an experiment, as a regime returns it.

    Attributes
    ----------
    data : Rankings or Pairwise
        What every method sees.
    truth : Mallows or sequence, optional
        The planted model or order, to which each method's distance is measured.
    heldout : Rankings or Pairwise, optional
        Further data on the same items, which no method sees and which scores them all.
    relevance : dict, optional
        A number for each judged item, ranked or not. Only metrics see it.
    info : dict
        Anything else about the instance, for metrics and for methods with a parameter `info`. For
        a file it has `file` and `group`.

    Examples
    --------
    >>> from mallowrank_pipeline import Instance
    >>> model = mr.Mallows(range(5), theta=1)
    >>> len(Instance(model.sample(20, rng=0), truth=model).data)
    20
    """

    data: Rankings | Pairwise
    truth: Mallows | Sequence[Label] | None = None
    heldout: Rankings | Pairwise | None = None
    relevance: Mapping[Label, float] | None = field(default=None, hash=False)
    info: dict[str, Any] = field(default_factory=dict, hash=False)


class Known(NamedTuple):
    """What `truth=` says of one file or group, with the items as text."""

    order: list[str] | None = None
    relevance: dict[str, float] | None = None


@dataclass(frozen=True)
class FileInstance(Instance):
    names: Sequence[Label] = ()  # What the file calls each of the data's items.

    def knowing(self, known: Known, info: dict[str, Any]) -> "FileInstance":
        """A copy with this `info`, and with the known answers in terms of the data's items."""
        items = dict(zip(map(str, self.names), self.data.items, strict=True)) if any(known) else {}
        truth = None
        if known.order:
            truth = [items[name] for name in known.order]
        relevance = None
        if known.relevance:
            relevance = {items.get(name, name): value for name, value in known.relevance.items()}
        return replace(self, truth=truth, relevance=relevance, info=info)


def true_order(instance: Instance) -> list[Label] | None:
    if instance.truth is None:
        return None
    if isinstance(instance.truth, Mallows):
        return instance.truth.center
    return list(instance.truth)


def holdout(rng: np.random.Generator, data: Rankings | Pairwise, **options: Any) -> FileInstance:
    """Split a file's data into an instance and its held-out part, with the options of `split`.

    A file's numbering often follows its results, those held out too, and methods break ties by
    number. So each split numbers the items at random.
    """
    learnt, tested = split(rng, data, **options)
    order = rng.permutation(len(data.items))
    names = [data.items[number] for number in order]
    learnt = renumbered(learnt, order)
    tested = renumbered(tested, order)
    return FileInstance(learnt, heldout=fair_test(learnt, tested), names=names)


def mallows_sample(rng: np.random.Generator, n: int, theta: float, n_rankings: int) -> Instance:
    truth = Mallows(rng.permutation(n), theta)
    return Instance(truth.sample(n_rankings, rng=rng), truth)


def falling_theta_sample(
    rng: np.random.Generator, n: int, theta: float, n_rankings: int, last_share: float
) -> Instance:
    truth = Mallows(rng.permutation(n), theta * np.linspace(1, last_share, n - 1))
    return Instance(truth.sample(n_rankings, rng=rng), truth)


def random_q(rng: np.random.Generator, n: int) -> Instance:
    """Draw a matrix Q of independent uniform entries with Q + Qᵀ = 1.

    Such a Q need not come from any rankings.
    """
    upper = np.triu(rng.random((n, n)), 1)
    return Instance(Pairwise(upper + np.tril(1 - upper.T, -1)))


def incomplete_sample(
    rng: np.random.Generator,
    n: int,
    theta: float,
    n_rankings: int,
    judges: str,
    observed: str,
    k: int,
) -> Instance:
    """Hidden complete rankings, of which a part is seen. What is seen does not depend on them.

    Under either model, neighbours in the planted order keep their order at odds of e^θ.
    """
    check_choice("judges", judges, ("mallows", "plackett_luce"))
    check_choice("observed", observed, ("top_k", "subset", "ratings", "pairs"))
    check_count("k", k)
    center = rng.permutation(n)
    count = n_rankings * (k if observed == "pairs" else 1)
    if judges == "mallows":
        ranks = Mallows(center, theta).sample(count, rng=rng).ranks
    else:
        worths = rng.gumbel(size=(count, n)) - theta * center.argsort()
        ranks = (-worths).argsort(axis=1).argsort(axis=1).astype(np.float64)
    truth = Mallows(center, theta) if judges == "mallows" else center.tolist()
    if observed == "pairs":
        first, second = _random_pairs(rng, n, count)
        holds = ranks[np.arange(count), first] < ranks[np.arange(count), second]
        return Instance(_games(n, first, second, holds), truth)
    if observed == "ratings":  # Each judge has their own boundaries between the tiers.
        tiers = np.sort(rng.integers(k, size=ranks.shape), axis=1)
        return Instance(Rankings.from_ranks(np.take_along_axis(tiers, ranks.astype(int), 1)), truth)
    turns = ranks if observed == "top_k" else rng.random(ranks.shape).argsort(axis=1)
    unranked = "bottom" if observed == "top_k" else "ignore"
    return Instance(
        Rankings.from_ranks(np.where(turns < k, ranks, np.nan), unranked=unranked), truth
    )


def sparse_games(
    rng: np.random.Generator, n: int, games_per_item: float, upsets: float, noise: str
) -> Instance:
    """Games between random pairs, of which the worse item wins about the share `upsets`.

    With "flips" any game is as likely to be one. With "skill" the items' strengths are evenly
    spaced under a Bradley–Terry model, so upsets happen between near items.
    """
    check_choice("noise", noise, ("flips", "skill"))
    if not (0 < upsets < 0.5 and games_per_item > 0):
        raise InputError("upsets must be between 0 and 0.5, and games_per_item positive")
    ranks = rng.permutation(n)
    count = round(n * games_per_item)
    first, second = _random_pairs(rng, n, count)
    leads = (ranks[second] - ranks[first]) / n
    chances = upsets if noise == "flips" else _upset_chances(np.abs(leads), upsets)
    holds = (leads > 0) != (rng.random(count) < chances)
    return Instance(_games(n, first, second, holds), ranks.argsort().tolist())


def _upset_chances(leads: Floats, mean: float) -> Floats:
    low = 0.0
    high = 1e6
    for _ in range(40):
        spread = (low + high) / 2
        chances = (1 - np.tanh(spread * leads / 2)) / 2
        low, high = (spread, high) if chances.mean() > mean else (low, spread)
    return chances


def _random_pairs(rng: np.random.Generator, n: int, count: int) -> tuple[Ints, Ints]:
    first = rng.integers(check_count("n", n, 2), size=count)
    return first, (first + rng.integers(1, n, size=count)) % n


def _games(n: int, first: Ints, second: Ints, first_wins: Bools) -> Pairwise:
    winners, losers = np.where(first_wins, [first, second], [second, first])
    return pairwise_of(winners, losers, None, tuple(range(n)))


DENSE_TARGETS = {
    f"{__name__}.{regime.__name__}" for regime in (mallows_sample, falling_theta_sample, random_q)
}
RANDOM_Q_TARGET = f"{__name__}.{random_q.__name__}"
HOLDOUT_TARGET = f"{__name__}.{holdout.__name__}"
SPLIT_OPTIONS = ("test_share", "in_order")
