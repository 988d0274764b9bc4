"""Methods that find a consensus order, each a function from `Task` to `Outcome`.

Start at `_consensus`. `exact` proves, `local` improves orders for it, `tree` holds the paper's
searches, and `_heuristics` the simple rules.
"""
