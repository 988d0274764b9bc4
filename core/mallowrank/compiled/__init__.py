"""Compiled code.

Start at `_kernel`, whose decorators mark it. `_pipeline` shortens its compilation, `_cache` keeps
it on disk, and `_watch` times the compilation and tells the user. Kernels use `_random` for random
numbers, and `_prefetch` to wait less for memory. `cli/_compile` lists work that reaches every
kernel.
"""
