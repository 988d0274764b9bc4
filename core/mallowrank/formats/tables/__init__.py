"""Rows and columns, from any container. Start at `_reader`, which takes four steps.

1. `loading` turns bytes into a `Grid` of cells, and finds its header.
2. `detection` completes the user's flags from what the table shows, or asks.
3. `interpreting` turns those flags into a `Reading`: the job of each column.
4. `building` makes the data from that reading.

Only the second step guesses, and all that it hands on is flags. `_groups` reads a table in parts.
"""
