"""Scoring a fitted mixture, which has several centres and no single order."""

import numpy as np

from mallowrank import Mallows, Mixture, kendall_distance
from mallowrank._bridge import Label
from mallowrank_pipeline._models import MixedInstance


def main_center(fitted: Mixture) -> list[Label]:
    """The centre of the cluster that holds the most agreement.

    The largest cluster may be that of random judges.
    """
    agreements = [_agreement(component) for component in fitted.components]
    return fitted.components[int(np.argmax(fitted.weights * agreements))].center


def _agreement(model: Mallows) -> float:
    """How closely a model's judges follow its centre: 1 if all do, 0 if they rank at random."""
    expected = model.pairwise()
    return 1 - 2 * expected.cost(model.center) / max(float(expected.matrix.sum()), 1)


def recovery(fitted: Mixture, instance: MixedInstance) -> dict[str, float]:
    """Measure how well a fit recovers the planted clusters.

    Each is matched with a fitted one, so that their centres are nearest. A cluster without a match
    is as far as a random order, and all its share is missed.
    """
    from scipy.optimize import linear_sum_assignment  # Slow to import.

    size = len(instance.data.items)
    distances = np.array(
        [
            [kendall_distance(found.center, planted.center) for found in fitted.components]
            for planted in instance.clusters
        ]
    ) / max(size * (size - 1) / 2, 1)
    planted, found = linear_sum_assignment(distances)
    matched_distances = np.full(len(instance.clusters), 0.5)
    matched_distances[planted] = distances[planted, found]
    matched_shares = np.zeros(len(instance.clusters))
    matched_shares[planted] = fitted.weights[found]
    return {
        "centers_distance": float(matched_distances.mean()),
        "shares_error": float(np.abs(matched_shares - instance.shares).sum()),
    }
