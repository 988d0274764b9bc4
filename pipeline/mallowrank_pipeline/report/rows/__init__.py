"""From runs' folders to arrays. Start at `_reading`, which fills `_results`."""
