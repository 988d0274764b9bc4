"""What the user types: the grammar in `_parser`, and the answers to `_questions` on a file."""
