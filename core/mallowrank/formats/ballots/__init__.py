"""Ballot files with a grammar of their own: PrefLib, ABIF, BLT, Condorcet, TREC, typed lines."""
