"""Which chains suit the data."""

from mallowrank.data._access import ballots_of, weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference._plan import POSTERIOR_STEPS, plan_for
from mallowrank.inference.partial import best_point
from mallowrank.inference.posterior._theta_density import check_count_is_moderate
from mallowrank.inference.posterior.sampled._augmented import Augmented, augmented_steps
from mallowrank.inference.posterior.sampled._collapsed import Collapsed
from mallowrank.inference.posterior.sampled._pairs import Pairs
from mallowrank.inference.posterior.sampled._replicas import Target
from mallowrank.inference.posterior.sampled._tied import Tied
from mallowrank.model._likelihood import Statistics
from mallowrank.solvers._budget import Budget

_MOST_AUGMENTED_STEPS = 20_000_000
# The share of the time limit, and the most work, for the first guess and for breaking ties.
_GUESS_LIMITS = (0.25, 3000)
_TIE_LIMITS = (0.4, 30_000)


def target_of(
    data: Rankings | Pairwise,
    total: Statistics | None,
    prior: Statistics,
    single: bool,
    budget: Budget,
) -> Target:
    """The target that suits the data, for the chains to move in.

    `total` holds the data and the prior, if the data places every item.
    """
    if total is not None:
        return Collapsed(total, single, budget) if total.ties is None else Tied(total, budget)
    voters = None
    if isinstance(data, Rankings) and ballots_of(data).lengths.max() > 2:
        check_count_is_moderate(float(data.weights.sum()))
        voters = data if augmented_steps(data) <= _MOST_AUGMENTED_STEPS else None
    plan = plan_for(data, single, POSTERIOR_STEPS, on_pairs=voters is None)
    objective = plan.objective(prior, budget)
    check_count_is_moderate(objective.count)
    start = weights_of(data).by_net_wins()
    with budget.part(*_GUESS_LIMITS):
        guess = best_point(objective, [start])
    if voters is not None:
        return Augmented(voters, objective, guess, single)
    with budget.part(*_TIE_LIMITS):
        return Pairs(*plan.settled(objective, guess, fixed=False))
