"""Getting the jobs done: the cluster, the queue of batches, and the worker's side.

Start at `_queue` for the driver and `_work` for a worker. This file imports nothing, since the
command starts its workers through `_launch` before it loads NumPy.
"""
