"""Consensus ranking with proofs of optimality, and exact statistics for Mallows models.

The names in `__all__` are the public interface. The subpackages are private.
"""

from typing import TYPE_CHECKING

from mallowrank.base._lazy import lazy_names as _lazy_names

if TYPE_CHECKING:
    from mallowrank.base._errors import InputError, InputWarning
    from mallowrank.data._games import Games
    from mallowrank.data._pairwise import Pairwise
    from mallowrank.data._rankings import Rankings
    from mallowrank.formats._read import read, read_groups
    from mallowrank.inference._fit import Fit, fit
    from mallowrank.inference._mixture import Mixture, fit_mixture
    from mallowrank.inference.posterior import Posterior, posterior
    from mallowrank.inference.resampling import Bootstrap, bootstrap
    from mallowrank.inference.scores import Estimate, estimate
    from mallowrank.model._code import kendall_distance
    from mallowrank.model._mallows import Mallows
    from mallowrank.model._prior import Prior
    from mallowrank.solvers._consensus import Consensus, consensus
else:
    __getattr__, __dir__ = _lazy_names(__name__)

__all__ = [
    "Bootstrap",
    "Consensus",
    "Estimate",
    "Fit",
    "Games",
    "InputError",
    "InputWarning",
    "Mallows",
    "Mixture",
    "Pairwise",
    "Posterior",
    "Prior",
    "Rankings",
    "bootstrap",
    "consensus",
    "estimate",
    "fit",
    "fit_mixture",
    "kendall_distance",
    "posterior",
    "read",
    "read_groups",
]
