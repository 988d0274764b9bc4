"""The posterior over the centre and θ.

Start at `_posterior`. `_center_sum` sums over centres, and `_theta_density` integrates over θ.
"""

from mallowrank.inference.posterior._posterior import Posterior, posterior

__all__ = ["Posterior", "posterior"]
