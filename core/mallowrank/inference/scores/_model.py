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

**(M4) Priors.** Each covariate is scaled to a root mean square of 1 where it is not 0, and they are
then made uncorrelated. The effects of those are N(0, 1). Without times, the scores last, and are
s = σ (z + β x) + τ Σ_k α_k u_k. The z, β and α are independent N(0, 1), x is the centred
ln(1 + appearances), the u are the schedule's patterns (`lasting/_patterns`), and τ = 3. σ is fitted
to the spread of all the scores apart from β x, with the patterns' part, under ln σ ~ N(0, 1).

Only games on a schedule without patterns have lapses. Then 2ε ~ Beta(1, 9), whose mean is one error
in twenty. ε is 0 unless the games measure it, and find it below 0.15.

**(M5) Drift.** With times, a score is a lasting *base* plus a *form*. The base is normal with
spread L around the patterns' part of the lasting score. The form is an Ornstein–Uhlenbeck process
with spread F that fades in a time T. Then ε = β = 0, and `drifting/_drift` has the priors of L, F,
T and ν.

**(M6) Overlap.** Comparisons from one ballot or judge are not independent, and nor are copies of a
game. Their weights are divided by their *overlap*, the factor by which their sums vary more than
those of separate games would.

**The plain model** has (M1), (M2) with ε = 0, and (M6) for ballots and judges. Its scores and
effects last, and have a prior so wide that it only keeps them finite.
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


@subroutine
def flattening(variance: float) -> float:
    """(M3) The factor by which doubt about a lead shortens it."""
    return 1 / math.sqrt(1 + math.pi / 8 * variance)


@subroutine
def chances(lead: float, noise: Noise) -> tuple[float, float, float]:
    """(M2) The chances of a tie and of an upset, and the odds exp(−|lead|).

    An upset is a win for the weaker item, and its chance is given that there is no tie.
    """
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


@subroutine
def surprise_and_information(
    result: float, lead: float, tie: float, upset: float
) -> tuple[float, float]:
    """(M2) The surprise and the information with respect to θ, from the `chances` of that lead."""
    expected = math.copysign(1.0, lead) * (1 - tie) * (1 - 2 * upset)
    return (result - expected) / 2, (1 - tie) * (upset * (1 - upset) + tie * (0.5 - upset) ** 2)


@subroutine
def log_chance(lead: float, tie: float, upset: float, is_tie: bool) -> float:
    """(M2) The log-chance of a tie, or else of a win for the first item, from the `chances`."""
    if is_tie:
        return math.log(tie)
    return math.log((1 - tie) * (1 - upset if lead > 0 else upset))


def flattenings(variances: Floats) -> Floats:
    """(M3) The `flattening` of each of many variances."""
    return 1 / np.sqrt(1 + math.pi / 8 * variances)


def result_chances(leads: Floats, noise: Noise) -> tuple[Floats, Floats, Floats]:
    """(M2) The chances of a win, a tie and a loss, for many leads."""
    odds = np.exp(np.clip(leads, -_LONGEST_LEAD, _LONGEST_LEAD))
    wins = noise.lapse + (1 - 2 * noise.lapse) * odds / (1 + odds)
    losses = noise.lapse + (1 - 2 * noise.lapse) / (1 + odds)
    ties = noise.ties * np.sqrt(wins * losses)
    return wins / (1 + ties), ties / (1 + ties), losses / (1 + ties)


def expected_results(leads: Floats, noise: Noise) -> Floats:
    """(M2) E y for many leads."""
    wins, _, losses = result_chances(leads, noise)
    return wins - losses
