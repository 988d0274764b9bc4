"""The posterior by Markov chains, which move one item of the centre at a time.

Start at `_chains`, which runs them. `_replicas` has what all chains share, `_choice` picks the
target for the data, and `_collapsed`, `_tied`, `_pairs` and `_augmented` are the targets.
"""

from mallowrank.inference.posterior.sampled._chains import Sampled, run_chains
from mallowrank.inference.posterior.sampled._choice import target_of

__all__ = ["Sampled", "run_chains", "target_of"]
