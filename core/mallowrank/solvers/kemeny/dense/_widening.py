"""When a depth-first search turns aside to raise the lower bound.

Depth-first order closes a tree soonest, because each node starts warm from its parent. But the
tree's bound is that of its weakest open node, so it would stay at the root's until the end. To
*widen* the tree is to take the open node with the least bound, branch on it once, and put both
branches back. That changes only the order in which nodes are searched, and never closes one.
"""

import math

from mallowrank.compiled._kernel import kernel

# Few are widened early, when little is known about branching, and fewer late, when they start cold.
# They were tuned on the lanes, with random Q, and checked on dense data of 66 to 300 items.
_SHARE_OF_NODES = 1 / 32
_PER_ROOT_OF_NODES = 4


@kernel
def widenings_due(expanded: int, widened: int) -> int:
    """How many nodes to widen now, when so many have been expanded and widened so far."""
    return int(min(_SHARE_OF_NODES * expanded, _PER_ROOT_OF_NODES * math.sqrt(expanded))) - widened
