"""Compiled code.

`_kernel` compiles it, `_cache` keeps it on disk, and `_watch` times that and tells the user.
`_random` is the stream of random numbers that kernels use. `mallowrank compile` lists the work that
reaches every kernel, in `cli/_compile`.
"""
