"""Reading and writing: `ballots` has the formats with a grammar, and `tables` rows and columns.

Start at `_read`. `_paths` lists the files, `_source` gives their bytes, `_content` tells each one's
format, and `_combining` makes data of them all. `_options` holds what the user stated,
`_reading_log` what a reader did, and `_asking` what is asked where that is unclear.
"""
