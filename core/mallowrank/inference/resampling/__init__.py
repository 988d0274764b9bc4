"""How sure the consensus is, without a model: by solving the problem again on resampled data.

Start at `_bootstrap`. `_judges` draws the data, and `_fair_order` chooses among equal orders.
"""

from mallowrank.inference.resampling._bootstrap import Bootstrap, bootstrap, check_resamplable

__all__ = ["Bootstrap", "bootstrap", "check_resamplable"]
