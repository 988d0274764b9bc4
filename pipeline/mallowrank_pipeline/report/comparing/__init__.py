"""Which method won. `_comparison` makes each table from a `_ranking` of its `_pairs` of methods."""
