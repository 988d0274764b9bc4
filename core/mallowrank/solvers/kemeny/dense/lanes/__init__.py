"""Branch and bound on 16 nodes at once, one in each lane of a vector register.

Start at `_lane_driver`. `_lane_search` branches, `_lane_store` holds the waiting nodes, and
`_lane_relaxation` bounds them with the operations of `_vectors`.
"""
