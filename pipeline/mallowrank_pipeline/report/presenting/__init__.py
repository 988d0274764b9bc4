"""The findings as a `_page`, on the `_terminal`, and in files. Nothing is concluded here."""
