"""The exit statuses of every command, besides 0."""

INCOMPLETE = 1  # Rows failed, or the run broke off.
BAD_INPUT = 2
INTERRUPTED = 130
