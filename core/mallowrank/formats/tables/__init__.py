"""Rows and columns, from any container. Start at `_table`, which takes three steps.

1. Load the cells: `_delimited`, `_markdown`, `_json`, `_workbook` and `_typed` give a `Grid`, and
   `_frame` finds its header.
2. Decide: `detection` turns the user's options and the evidence into one `Reading`.
3. Build: `building` makes the data from that reading, and guesses nothing.
"""
