"""How sure the consensus is, without a model: by solving the problem again on resampled data.

Start at `_bootstrap`. `_judges` draws the data, and `_fair_order` chooses among equal orders.
"""

from mallowrank.inference.resampling._bootstrap import (
    SIGNIFICANT,
    Bootstrap,
    bootstrap,
    check_resamplable,
)

__all__ = ["SIGNIFICANT", "Bootstrap", "bootstrap", "check_resamplable"]
