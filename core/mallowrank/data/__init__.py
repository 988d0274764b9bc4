"""`Rankings` and `Pairwise`, their labels and their limits.

The layers above reach what these two hold through `_access` alone. Start at `_rankings`.
"""
