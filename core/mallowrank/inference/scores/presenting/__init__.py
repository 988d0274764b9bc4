"""What a user gets from a belief. Start at `_result`."""
