"""The plain lines that say what a fit's or a posterior's numbers mean."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from mallowrank.base._types import Floats, Label
from mallowrank.data._labels import index_order
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference._caveats import prior_pull, shuffled_chance
from mallowrank.inference._misfit import does_not_fit
from mallowrank.model._likelihood import AS_RANKINGS
from mallowrank.model._mallows import Mallows
from mallowrank.model._partial import COMPOSITE
from mallowrank.model._prior import Prior

MARK = "*"
_BY_CHANCE = 0.05
_NOTABLE_RANKS = 0.1


def is_composite(approximation: str | None) -> bool:
    return COMPOSITE in (approximation or "")


def marks_for(are_placed_at_random: Sequence[bool]) -> list[str]:
    return [MARK if is_marked else "" for is_marked in are_placed_at_random]


def on_positions(marks: Sequence[bool], ranks: Sequence[float]) -> Iterator[str]:
    """A note if the centre is no order of merit, from each position's mark and expected rank."""
    advice = "`mallowrank rank` gives the order of preference."
    if any(marks):
        cause = "theta near 0, or unknown"
        yield f"{MARK} Placed at random ({cause}): its position says nothing of merit. {advice}"
    elif any(first > second + _NOTABLE_RANKS for first, second in pairwise(ranks)):
        yield f"The centre is not in the order of the expected ranks. {advice}"


def on_prior(
    data: Rankings | Pairwise, model: str, center: list[Label], prior: Prior, whose: str = "theta"
) -> Iterator[str]:
    if len(center) < 2:
        return
    pull = prior_pull(data, model == "mallows", index_order(center, data.items, "center"), prior)
    if pull:
        where = f" at {pull.levels} of {len(center) - 1} positions, such as" if pull.levels else ","
        yield (
            f"The prior moves {whose} by over 10%{where} from {pull.without:.3g} to "
            f"{pull.with_prior:.3g}. A weaker prior (--prior-strength) leaves more to the data."
        )


def on_chance(data: Rankings | Pairwise) -> Iterator[str]:
    if len(data.items) > 1 and (chance := shuffled_chance(data)) > _BY_CHANCE:
        yield (
            f"Theta is no more than shuffled ballots would give (p = {chance:.2f}): the data "
            "shows no common order, whatever the standard errors or intervals say."
        )


def on_misfit(
    data: Rankings | Pairwise, models: Sequence[Mallows], camp_shares: Floats | None = None
) -> Iterator[str]:
    """A note if the ballots are unlike those that the models give.

    The models are the clusters that have these shares, or else draws from a posterior.
    """
    if isinstance(data, Rankings) and does_not_fit(data, models, camp_shares):
        doubt = "Its standard errors and intervals may be too narrow"
        if camp_shares is not None and len(camp_shares) > 1:
            doubt = "The clusters may only make up for that, and need not be camps of voters"
        yield (
            "The model does not fit these ballots: they differ from those that it would give, in "
            f"who beats whom or in who stands where. {doubt}. `mallowrank estimate` and "
            "`rank --intervals` do not rest on this model."
        )


def on_approximation(approximation: str | None) -> Iterator[str]:
    if approximation == AS_RANKINGS:
        yield (
            f"The likelihood is approximate, because of {approximation}: every pair has the same "
            "total, so they are read as that many complete rankings."
        )
    elif approximation:
        yield f"The likelihood is approximate, because of {approximation}."
    if is_composite(approximation):
        yield "It is not comparable with a true likelihood, and AIC and BIC do not apply."
