"""Methods that find a consensus order, each a function from `Task` to `Solution`.

Start at `_consensus`. `kemeny` holds our own search, and `local` improves orders for it. `prefixes`
holds the paper's searches, `_heuristics` its simple rules, and `_voting` and `_worths` the
baselines of today.
"""
