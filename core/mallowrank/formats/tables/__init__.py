"""Rows and columns, from any container.

`_delimited`, `_workbook` and `_typed` load a `Grid`. Start at `_layout`, which turns one into data.
"""
