"""From data to models: the fit, mixtures and the posterior.

Start at `_fit`. `center` searches for its centre, and `posterior` sums over all centres.
"""
