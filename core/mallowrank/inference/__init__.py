"""From data to models: the fit, mixtures and the posterior.

Start at `_fit`. `center` searches for its centre, and `partial` fits data that leaves items out,
with the likelihood that `_plan` chooses for the fit, the mixtures and the posterior alike.
`em` serves `_mixture`, `posterior` sums or samples over all centres, and `_caveats` finds what a
reader of any of them should be told.
"""
