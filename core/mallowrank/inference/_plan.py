"""For data that leaves items out: which likelihood is used, and what makes it approximate.

The fit, the mixtures and the posterior all ask here. They differ only in what they can afford.
"""

from typing import NamedTuple

from mallowrank.base._types import Floats, Ints
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.inference.partial import Objective, Point, has_loose_ties, theta_bands, untied
from mallowrank.model._likelihood import Statistics, all_reasons
from mallowrank.model._partial import PairLikelihood, PartialLikelihood, partial_likelihood
from mallowrank.solvers._budget import Budget

BANDED = "runs of positions that share a θ"
TIES_LEFT_OUT = "ties left out, which overstates θ"
# The steps that one gradient in θ may take. Mixtures and chains need more gradients than a fit.
FIT_STEPS = 500_000_000
MIXTURE_STEPS = 20_000_000
POSTERIOR_STEPS = 10_000_000
PASS_STEPS = 150  # For each entry of the matrix, in the passes that no limit cuts short.


class Plan(NamedTuple):
    likelihood: PartialLikelihood
    bands: Ints  # Which free θ each level has.
    is_banded: bool  # Whether levels share a θ only to save time.

    @property
    def free(self) -> int:
        return int(self.bands[-1]) + 1

    @property
    def on_pairs(self) -> "Plan":
        return self._replace(likelihood=self.likelihood.pairs)

    def objective(
        self, prior: Statistics | None, budget: Budget, known: Floats | None = None
    ) -> Objective:
        return Objective(self.likelihood, prior, self.bands, budget, known)

    def approximation(self, prior: Statistics | None, ties_are_broken: bool = False) -> str | None:
        return all_reasons(
            self.likelihood.approximation,
            TIES_LEFT_OUT if has_loose_ties(self.likelihood) and not ties_are_broken else None,
            BANDED if self.is_banded else None,
            prior.approximation if prior else None,
        )

    def settled(
        self, objective: Objective, point: Point, fixed: bool
    ) -> tuple[Objective, Point, str | None]:
        """The final objective and estimate, and what still makes them approximate.

        Ties are broken where they would bias θ and time allows.
        """
        broken = untied(objective, point, fixed) if has_loose_ties(self.likelihood) else None
        return *(broken or (objective, point)), self.approximation(objective.prior, bool(broken))


def plan_for(
    data: Rankings | Pairwise, single: bool, gradient_steps: float, on_pairs: bool = False
) -> Plan:
    """Choose the likelihood, and which levels share a θ so that a gradient is affordable.

    `on_pairs` asks for the composite likelihood, even where the true one is within reach.
    """
    bands = theta_bands(len(data.items), single, gradient_steps)
    likelihood = PairLikelihood(data) if on_pairs else partial_likelihood(data)
    return Plan(likelihood, bands, not single and bands[-1] + 1 < len(bands))
