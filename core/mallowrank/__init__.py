"""Consensus ranking with proofs of optimality, and exact statistics for Mallows models.

The names in `__all__` are the public interface. The subpackages are private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mallowrank._errors import InputError, InputWarning
    from mallowrank.data._pairwise import Pairwise
    from mallowrank.data._rankings import Rankings
    from mallowrank.data._read import read
    from mallowrank.model._code import kendall_distance
    from mallowrank.model._fit import Fit, fit
    from mallowrank.model._mallows import Mallows
    from mallowrank.model._mixture import Mixture, fit_mixture
    from mallowrank.model._posterior import Posterior, posterior
    from mallowrank.model._prior import Prior
    from mallowrank.solvers._consensus import Consensus, consensus

__all__ = [
    "Consensus",
    "Fit",
    "InputError",
    "InputWarning",
    "Mallows",
    "Mixture",
    "Pairwise",
    "Posterior",
    "Prior",
    "Rankings",
    "consensus",
    "fit",
    "fit_mixture",
    "kendall_distance",
    "posterior",
    "read",
]

# Names load on first use, so that `mallowrank --help` does not wait for NumPy and Numba.
_MODULES = {
    "_errors": ("InputError", "InputWarning"),
    "data._pairwise": ("Pairwise",),
    "data._rankings": ("Rankings",),
    "data._read": ("read",),
    "model._code": ("kendall_distance",),
    "model._fit": ("Fit", "fit"),
    "model._mallows": ("Mallows",),
    "model._mixture": ("Mixture", "fit_mixture"),
    "model._posterior": ("Posterior", "posterior"),
    "model._prior": ("Prior",),
    "solvers._consensus": ("Consensus", "consensus"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                globals()[name] = getattr(_import_module(f"mallowrank.{module}"), name)
                return globals()[name]
        raise AttributeError(f"module 'mallowrank' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
