"""What a reader tells the user: `_reading_log` what it did, and `_asking` what is unclear."""
