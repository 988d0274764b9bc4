"""From data to models: the fit, mixtures, the posterior, resampling and scores.

Start at `_fit`, whose work is in `_maximizing`. `center` searches for the centre. `partial` fits
data that leaves items out, with the likelihood that `_plan` chooses for every kind of fit alike.
`em` serves `_mixture`, `posterior` sums or samples over all centres, and `_caveats` finds what a
reader of any of them should be told. `resampling` is the bootstrap, and `scores` is `estimate`.
"""
