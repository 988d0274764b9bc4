"""The posterior over the centre and θ.

Start at `_posterior`. `_exact` sums over centres with `_center_sum`, `sampled` runs chains, and
`_theta_density` and `_curves` integrate over θ for both.
"""

from mallowrank.inference.posterior._posterior import Posterior, position_table, posterior

__all__ = ["Posterior", "position_table", "posterior"]
