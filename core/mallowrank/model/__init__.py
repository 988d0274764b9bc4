"""The mathematics alone: ψ, codes, the distribution, likelihoods and the prior.

Nothing here searches. Start at `_level`, then `_mallows`. `_likelihood` and `_ties` serve data that
places every item; `_partial`, `_subsets` and `_precedence` serve data that leaves some out.
"""
