"""Compiled code.

Start at `_kernel`, whose decorators mark it. `_pipeline` shortens its compilation, `_cache` keeps
it on disk, and `_watch` times the compilation and tells the user. `_random` is the stream of random
numbers that kernels use. `cli/_compile` lists work that reaches every kernel.
"""
