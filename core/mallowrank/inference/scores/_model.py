"""The model behind `estimate`.

**(M1) The lead** of item a over item b in a game at time t is d = s_a(t) − s_b(t) + Σ_k γ_k x_k.
The s are the items' scores, the x the game's covariates, and the γ their *effects*.

**(M2) The result.** a wins a decided game with probability p = ε + (1 − 2ε) logistic(d). That is
the Bradley–Terry model, except that a share ε of the results, the *lapse rate*, are plain errors. A
tie has the odds ν √(p(1 − p)), as in Davidson (1970). Data without ties has ν = 0.

With θ = logit p, a win, a loss and a tie have chances in the ratio e^(θ/2) : e^(−θ/2) : ν. So for a
result y of +1, −1 or 0, the log-chance has the slope (y − E y)/2 in θ, which is the *surprise*, and
Fisher's information about θ is Var(y)/4. The chain rule carries both over to d and to ε.

**(M3) Doubt.** Where d is only known to be normal with variance V, the mean chance is close to that
of a lead of d/√(1 + πV/8) (MacKay, 1992).

**(M4) Priors.** Each covariate is scaled to a root mean square of 1 where it is not 0, and its
effect is then N(0, 1). Without times, the scores last. They are independent normal, with spread σ
and mean σ β x, where x is the centred ln(1 + appearances), and β ~ N(0, 1) is integrated out.
Further ln σ ~ N(0, 1), and 2ε ~ Beta(1, 9), whose mean is one error in twenty.

**(M5) Drift.** With times, a score is a lasting *base*, normal with spread L, plus a *form*, which
is an Ornstein–Uhlenbeck process with spread F that fades in a time T. Then ε = 0, and `_drift` has
the priors of L, F, T and ν.

**(M6) Overlap.** Comparisons from one ballot or judge are not independent. Their weights are
divided by their *overlap*, the factor by which their sums vary more than those of separate games
would.
"""

import math
from typing import NamedTuple

import numpy as np

from mallowrank.base._types import Floats
from mallowrank.compiled._kernel import subroutine

_LONGEST_LEAD = 200.0  # Keeps the odds in range.
_TERMS = 10
_SQUARINGS = 10


class Noise(NamedTuple):
    lapse: float  # ε
    ties: float  # ν


def flattening(variance: float) -> float:
    """(M3) The factor by which doubt about a lead shortens it."""
    return 1 / math.sqrt(1 + math.pi / 8 * variance)


def chances(lead: float, noise: Noise) -> tuple[float, float, float]:
    """(M2) Of a tie; of a win for the weaker item, given no tie; and the odds exp(−|lead|)."""
    # This is the exponential to about 12 digits. Unlike a call of exp, it can be vectorized.
    small = -min(abs(lead), _LONGEST_LEAD) / 2**_SQUARINGS
    odds = 1.0
    for term in range(_TERMS, 0, -1):
        odds = 1 + odds * small * (1 / term)
    for _ in range(_SQUARINGS):
        odds *= odds
    upset = noise.lapse + (1 - 2 * noise.lapse) * odds / (1 + odds)
    tie_odds = noise.ties * math.sqrt(upset * (1 - upset))
    return tie_odds / (1 + tie_odds), upset, odds


flattening_subroutine = subroutine(flattening)
chances_subroutine = subroutine(chances)


@subroutine
def surprise_and_information(
    result: float, lead: float, tie: float, upset: float
) -> tuple[float, float]:
    """(M2) Both with respect to θ, from the `chances` of that lead."""
    expected = math.copysign(1.0, lead) * (1 - tie) * (1 - 2 * upset)
    return (result - expected) / 2, (1 - tie) * (upset * (1 - upset) + tie * (0.5 - upset) ** 2)


@subroutine
def log_chance(lead: float, tie: float, upset: float, is_tie: bool) -> float:
    """(M2) Of a tie, or else of a win for the first item, from the `chances` of that lead."""
    if is_tie:
        return math.log(tie)
    return math.log((1 - tie) * (1 - upset if lead > 0 else upset))


def expected_results(leads: Floats, noise: Noise) -> Floats:
    """(M2) E y for many leads."""
    balance = (1 - 2 * noise.lapse) * np.tanh(leads / 2)  # 2p − 1
    return balance / (1 + noise.ties * np.sqrt(1 - balance**2) / 2)
