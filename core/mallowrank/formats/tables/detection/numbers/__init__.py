"""Rules for tables of ranks or scores."""
