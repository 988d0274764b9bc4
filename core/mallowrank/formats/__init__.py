"""Reading and writing: `ballots` has the formats with a grammar, and `tables` rows and columns.

Start at `_read`. `sources` gives each file's content, and `_combining` makes data of them all.
`_options` holds what the user stated, and `telling` what the reader says in return.
"""
