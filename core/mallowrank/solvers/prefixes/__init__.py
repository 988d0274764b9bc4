"""Searches over prefixes of the order: the paper's SearchPi and BF-CSS, and beam search.

Start at `_searchpi`. `_nodes` holds its tree and queue.
"""

from mallowrank.solvers.prefixes._beam import beam, beam_search
from mallowrank.solvers.prefixes._searchpi import best_first, bf_css, path_cost, searchpi

__all__ = ["beam", "beam_search", "best_first", "bf_css", "path_cost", "searchpi"]
