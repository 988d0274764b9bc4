"""Proofs for subproblems in which few pairs have a margin.

`_contraction` shrinks the graph first. Then start at `_cycle_searcher`, which branches by
`_arc_choice` over `_cycle_relaxation`. `_cycle_separation` finds that relaxation's cycles, and
`_cycle_rounding` turns its solution into an order. For large graphs, `_cycle_packing` is a quick
bound, and `_coarsening` gives a start.
"""
