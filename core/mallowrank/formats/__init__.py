"""Reading and writing: a file for each ballot format, and `tables` for rows and columns.

Start at `_read`, which tells the format. `_account` holds the options and the report of a reading.
"""
