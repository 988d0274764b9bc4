"""The `mallowrank` command: arguments in, tables and plots out.

`_main` is the entry. It parses the `arguments` and runs one of the `commands`, which may draw
`figures`. The other files hold what several commands share.
"""
