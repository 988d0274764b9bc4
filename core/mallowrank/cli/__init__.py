"""The `mallowrank` command: arguments in, tables and plots out.

`_main` is the entry and `_parser` the grammar. Each subcommand has a file of its name.
"""
