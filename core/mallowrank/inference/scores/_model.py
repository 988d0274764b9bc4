"""The chance of a win or a tie, given how far one item's score leads another's.

With a lead d, the first wins a decided comparison with probability p = ε + (1 − 2ε) logistic(d).
That is the Bradley–Terry model, except that a share ε of the results, the *lapse rate*, are plain
errors. A tie has the odds ν √(p(1 − p)), as in Davidson (1970). Data without ties has ν = 0.

Where d is only known to be normal with variance V, the mean chance is close to that of a lead of
d/√(1 + πV/8) (MacKay, 1992).
"""

import math
from typing import NamedTuple

from mallowrank.compiled._kernel import step

_LONGEST_LEAD = 200.0  # Keeps the odds in range.
_TERMS, _SQUARINGS = 10, 10


class Noise(NamedTuple):
    lapse: float  # ε
    ties: float  # ν


def flattening(variance: float) -> float:
    """The factor by which doubt about a lead shortens it."""
    return 1 / math.sqrt(1 + math.pi / 8 * variance)


def chances(lead: float, noise: Noise) -> tuple[float, float, float]:
    """Of a tie; of a win for the weaker item, if there is no tie; and the odds exp(−|lead|)."""
    # This is the exponential to about 12 digits. Unlike a call of exp, it can be vectorized.
    small, odds = -min(abs(lead), _LONGEST_LEAD) / 2**_SQUARINGS, 1.0
    for term in range(_TERMS, 0, -1):
        odds = 1 + odds * small * (1 / term)
    for _ in range(_SQUARINGS):
        odds *= odds
    upset = noise.lapse + (1 - 2 * noise.lapse) * odds / (1 + odds)
    tie_odds = noise.ties * math.sqrt(upset * (1 - upset))
    return tie_odds / (1 + tie_odds), upset, odds


flattening_step, chances_step = step(flattening), step(chances)
