"""Deciding a `Reading`: what the user stated comes first, and evidence fills in the rest.

Start at `_layout`. `_columns` holds what is known of each column, there is a file for each family
of layouts, and `_signs` finds the columns and rows of numbers that do not belong with the others.
Without evidence, or against it, they raise `Unclear` with the choices worth trying.
"""

from mallowrank.formats.tables.detection._layout import decide

__all__ = ["decide"]
