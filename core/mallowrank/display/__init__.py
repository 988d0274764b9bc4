"""Terminal output, exit statuses and plot style, for the command and the report alike.

Nothing here imports NumPy or Matplotlib, so that `--help` is quick. Start at `_terminal`.
"""
