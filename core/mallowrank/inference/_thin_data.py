"""Data that is too thin for what is asked of it, and what to use instead."""

import warnings

from mallowrank.base._errors import InputWarning
from mallowrank.data._comparisons import AMPLE_COMPARISONS, comparisons_per_pair
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.model._likelihood import places_every_item

# In complete ballots, what the data must be worth for a θ at each position. Subsets and games need
# more, since they hardly tell a late position from an early one with a low θ.
_FEWEST_BALLOTS = 5


def on_thin_thetas(data: Rankings | Pairwise) -> list[str]:
    """A note if the generalized model asks more than the data can give."""
    size = len(data.items)
    if size < 3:
        return []
    if not places_every_item(data):
        is_thin = (worth := comparisons_per_pair(data)) < AMPLE_COMPARISONS
    elif isinstance(data, Rankings):
        is_thin = (worth := float(data.weights.sum())) < _FEWEST_BALLOTS
    else:  # The paper's Q does not say how many ballots it stands for.
        return []
    note = (
        "A theta for each position asks more than this data can give: it is worth about "
        f"{worth:.2g} complete ballots. Use --model mallows for one theta, or "
        "`mallowrank estimate` for the order."
    )
    return [note] if is_thin else []


def warn_of_thin_thetas(data: Rankings | Pairwise) -> None:
    for note in on_thin_thetas(data):
        warnings.warn(note, InputWarning, stacklevel=3)
