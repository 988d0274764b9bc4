"""Reading and writing: a file for each ballot format, and `tables` for rows and columns.

Start at `_read`, which takes bytes from `_source` and tells the format. `_options` holds what the
user stated, `_reading_log` what a reader did, and `_asking` what is asked where that is unclear.
"""
