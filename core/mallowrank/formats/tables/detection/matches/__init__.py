"""Rules for tables of who beat whom."""
