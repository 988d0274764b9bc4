"""The `mallowrank` command."""
