"""Scores that do not change over time. Start at `_lasting`.

`_outcomes` turns any data into weighted wins and ties, and `_fitting` finds a Gaussian posterior in
passes of `_scoring`; its matrix is in `_precision`. `_patterns` finds what the schedule leaves
open. `_plain` has the textbook's fit, which also checks the others.
"""
