"""Completing the user's flags from what a table shows.

Start at `_rules`, which lists the rules in order. A rule is a function from a `Table` to a
`Finding`, which is flags and remarks. It gives None if the table is not of its kind, raises
`Unclear` if it is in doubt, and changes nothing. The rules are sorted by what the cells hold:
`matches`, `names` or `numbers`. They share the tests in `evidence`, and `_doubts`. Afterwards
`guards` checks the reading against the rest of the table.
"""

from mallowrank.formats.tables.detection._rules import detect

__all__ = ["detect"]
