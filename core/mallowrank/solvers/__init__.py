"""Methods that find a consensus order."""
