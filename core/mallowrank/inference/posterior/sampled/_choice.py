"""Which chains suit the data."""

from mallowrank.data._access import ballots_of, weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference.partial import (
    BANDED,
    TIES_LEFT_OUT,
    Objective,
    best_point,
    has_loose_ties,
    theta_bands,
    untied,
)
from mallowrank.inference.posterior._theta_density import check_count_is_moderate
from mallowrank.inference.posterior.sampled._augmented import Augmented, augmented_steps
from mallowrank.inference.posterior.sampled._collapsed import Collapsed
from mallowrank.inference.posterior.sampled._pairs import Pairs
from mallowrank.inference.posterior.sampled._replicas import Target
from mallowrank.inference.posterior.sampled._tied import Tied
from mallowrank.model._likelihood import Statistics, all_reasons
from mallowrank.model._partial import PairLikelihood, partial_likelihood
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._heuristics import mean_rank_order

_MOST_AUGMENTED_STEPS = 20_000_000
_THETA_STEPS = 10_000_000  # For one table of pairs for each free θ.


def target_of(
    data: Rankings | Pairwise,
    total: Statistics | None,
    prior: Statistics,
    single: bool,
    budget: Budget,
) -> Target:
    """`total` holds the data and the prior, if the data places every item."""
    if total is not None:
        return Collapsed(total, single, budget) if total.ties is None else Tied(total, budget)
    size, voters = len(data.items), None
    if isinstance(data, Rankings) and ballots_of(data).lengths.max() > 2:
        check_count_is_moderate(float(data.weights.sum()))
        voters = data if augmented_steps(data) <= _MOST_AUGMENTED_STEPS else None
    pairs = PairLikelihood(data)
    likelihood = pairs if voters is None else partial_likelihood(voters)
    objective = Objective(likelihood, prior, theta_bands(size, single, _THETA_STEPS), budget)
    check_count_is_moderate(objective.count)
    start = mean_rank_order(weights_of(data).dense("a Mallows model"))
    with budget.part(0.25, 3000):
        guess = best_point(objective, [start])
    if voters is not None:
        return Augmented(voters, objective, guess, single)
    with budget.part(0.4, 30_000):
        broken = untied(objective, guess, fixed=False) if has_loose_ties(pairs) else None
    approximation = all_reasons(
        pairs.approximation,
        TIES_LEFT_OUT if has_loose_ties(pairs) and not broken else None,
        BANDED if not single and objective.free < size - 1 else None,
        prior.approximation,
    )
    return Pairs(*broken or (objective, guess), approximation)
