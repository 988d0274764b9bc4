"""Compiled code. `_kernel` compiles it, `_cache` keeps it on disk, and `_random` gives it chance."""
