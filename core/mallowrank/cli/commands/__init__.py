"""A file for each subcommand, with a function `run`."""
