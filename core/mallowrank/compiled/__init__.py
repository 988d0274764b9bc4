"""Compiled code.

Start at `_kernel`, whose decorators make `_marked` functions. `_dispatchers` compiles those, with
`_pipeline` and `_cache` where it can, and names the machine code by its `_fingerprint`. `_plain`
runs them as Python instead. `_watch` times both and tells the user. Kernels use `_random` for
random numbers, `_bits` for sets and hashes, and `_prefetch` to wait less for memory.
"""
