"""The mathematics alone: ψ, codes, the distribution, likelihoods and the prior.

Nothing here searches. Start at `_level`, then `_mallows`.
"""
