"""Rules for tables whose cells hold the names of items."""
