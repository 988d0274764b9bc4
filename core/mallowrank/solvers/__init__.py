"""Methods that find a consensus order, each a function from `Task` to `Outcome`.

Start at `_consensus`. `exact` proves, `local` improves orders for it, `tree` holds the paper's
searches, `_heuristics` its simple rules, and `_voting` and `_worths` the baselines of today.
"""
