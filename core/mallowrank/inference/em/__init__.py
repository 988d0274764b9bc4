"""Expectation-maximization, for mixtures.

Start at `_runs`, which runs EM and shakes it loose. `_clusters` fits and scores one cluster.
"""

from mallowrank.inference.em._clusters import Clusters, PartialClusters, PlacedClusters
from mallowrank.inference.em._runs import best_run

__all__ = ["Clusters", "PartialClusters", "PlacedClusters", "best_run"]
