# @package _global_
workers: null # One for each usable core; 0 runs in this process.
scheduler: null # The address of a running Dask scheduler, in place of a local cluster.
