"""Deciding a `Reading`: what the user stated comes first, and the structure fills in the rest.

Start at `_layout`, which lists the rules in order. `_columns` says what a column holds, `_keys` how
columns relate, and `_direction` which way numbers point. A rule that is in doubt raises `Unclear`.
"""

from mallowrank.formats.tables.detection._layout import decide

__all__ = ["decide"]
