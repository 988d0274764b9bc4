"""From bytes to cells: a file for each container gives a `Grid`, and `_frame` finds its header."""
