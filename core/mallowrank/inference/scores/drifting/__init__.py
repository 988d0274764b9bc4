"""Scores that drift. `_drift` learns the settings in passes of `_filter` over a `_timeline`."""
