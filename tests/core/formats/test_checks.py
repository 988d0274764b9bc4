import numpy as np
from scipy.sparse.csgraph import connected_components

import mallowrank as mr
from mallowrank.formats.telling._checks import _on_separate_groups


def test_separate_groups_are_those_that_the_counted_pairs_show():
    rng = np.random.default_rng(0)
    counts = set()
    for _ in range(400):
        shape = (rng.integers(1, 4), rng.integers(2, 6))
        ranks = rng.integers(rng.integers(1, 4), size=shape).astype(float)
        ranks[:, 1:][rng.random((shape[0], shape[1] - 1)) < rng.choice([0, 0.5])] = np.nan
        weights = rng.integers(3, size=shape[0])
        weights[0] = 1
        unranked = rng.choice(["bottom", "ignore"])
        votes = mr.Rankings.from_ranks(ranks, weights=weights, unranked=unranked)
        count, _ = connected_components(votes.pairwise().matrix, directed=False)
        caution = _on_separate_groups(votes)
        assert (caution is None) == (count == 1)
        assert caution is None or f"form {count} groups" in caution
        counts.add(count)
    assert counts == {1, 2, 3, 4, 5}
