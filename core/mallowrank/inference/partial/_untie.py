"""Ties under the composite likelihood.

Close items tie more often than distant ones, so the decided pairs alone overstate θ. Ties are
therefore broken by draws from the fitted model, and the model refitted, until it settles.
"""

from dataclasses import replace

import numpy as np

from mallowrank.compiled._random import new_stream
from mallowrank.data._access import ballots_of, has_ties, rankings_of
from mallowrank.data._ballots import ballots_from_entries
from mallowrank.inference.partial._objective import Objective
from mallowrank.inference.partial._search import Point, improved
from mallowrank.model._hidden import new_hidden, redraw_item
from mallowrank.model._partial import PairLikelihood, PartialLikelihood

_ROUNDS = 30
_AVERAGED = 10  # Of the last rounds.
_FEWEST_VOTERS = 400  # Fewer ballots are copied, to steady the draws.
_MOST_STEPS = 400_000_000  # Of one sweep over the hidden rankings.
_STEPS_PER_CELL = 4


def has_loose_ties(likelihood: PartialLikelihood) -> bool:
    if not isinstance(likelihood, PairLikelihood) or likelihood.rankings is None:
        return False
    return likelihood.approximation is not None and has_ties(likelihood.rankings)


def untied(objective: Objective, point: Point, fixed: bool) -> tuple[Objective, Point] | None:
    """The objective with its ties broken, and the estimate. None if that takes too long."""
    rankings = objective.likelihood.pairs.rankings
    budget = objective.budget
    assert rankings is not None
    size = len(rankings.items)
    ballots = ballots_of(rankings)
    affordable = _MOST_STEPS // (_STEPS_PER_CELL * len(rankings) * size**2)
    copies = min(-(-_FEWEST_VOTERS // len(rankings)), affordable)
    if copies == 0:
        return None
    voters = np.tile(np.arange(len(rankings)), copies)
    center = point.center
    thetas = point.thetas
    history = []
    hidden = new_hidden(ballots, voters, center)
    stream = new_stream(np.random.default_rng(0))
    rows, entries = np.nonzero(hidden.tiers >= 0)
    for _ in range(_ROUNDS):
        for item in [*range(size)] * 2:
            if budget.stopped:
                return None
            redraw_item(hidden, center, thetas, item, stream)
            budget.steps += _STEPS_PER_CELL * len(voters) * size
        strict = ballots_from_entries(ballots.lengths[voters], entries, hidden.ranks[rows, entries])
        drawn = rankings_of(strict, rankings.items, rankings.weights[voters] / copies)
        objective = replace(objective, likelihood=PairLikelihood(drawn))
        center, thetas = improved(objective, center, thetas, move=not fixed)
        history.append(np.exp(-thetas))
    thetas = np.abs(np.log(np.mean(history[-_AVERAGED:], axis=0)))
    return objective, Point(objective.value(center, thetas), center, thetas)
