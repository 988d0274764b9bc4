"""Apart from `_cluster`, so that a run without Dask need not import it."""


class ClusterError(RuntimeError):
    """The cluster went away, or its workers cannot run this package."""
