"""The peers. Each returns the cost of the order that it finds."""

from itertools import combinations

import corankco
import highspy
import igraph
import numpy as np
from scipy.sparse.csgraph import connected_components

import mallowrank as mr
from mallowrank.data._access import ties_of, weights_of
from mallowrank.solvers.kemeny.tied._costs import cost_of, scaled_costs

_CUTS_PER_ROUND = 2000


def _split(data: mr.Rankings | mr.Pairwise) -> tuple[np.ndarray, float]:
    """The positive margins, and the cost that every order pays."""
    weights = (data.pairwise() if isinstance(data, mr.Rankings) else data).matrix
    return np.maximum(weights - weights.T, 0), np.minimum(weights, weights.T).sum() / 2


def igraph_exact(data: mr.Rankings | mr.Pairwise) -> float:
    margins, cost = _split(data)
    arcs = np.argwhere(margins)
    sizes = margins[margins > 0]
    graph = igraph.Graph(len(margins), arcs.tolist(), directed=True)
    return cost + sizes[graph.feedback_arc_set(sizes.tolist(), method="ip")].sum()


def igraph_eades(data: mr.Rankings | mr.Pairwise) -> float:
    """On the margins, which is its best footing. Building the graph is part of the time."""
    weights = weights_of(data)
    rivals = weights.rivals
    arcs = rivals.wins > rivals.losses
    margins = (rivals.wins - rivals.losses)[arcs]
    edges = np.column_stack([rivals.owners[arcs], rivals.others[arcs]])
    removed = igraph.Graph(weights.size, edges, directed=True).feedback_arc_set(margins, "eades")
    return weights.unavoidable_cost + margins[removed].sum()


def _corankco(algorithm: object, data: mr.Rankings) -> float:
    dataset = corankco.Dataset.from_raw_list([[{item} for item in order] for order in data.orders])
    scheme = corankco.ScoringScheme.get_unifying_scoring_scheme()
    return algorithm.compute_consensus_rankings(dataset, scheme, True).kemeny_score


def corankco_tied(data: mr.Rankings, exact: bool) -> float:
    """Under the Kemeny–Snell distance, by its integer program or by BioConsert."""
    from corankco.algorithms.exact.exactalgorithmpulp import ExactAlgorithmPulp

    groups = [[set(g) if isinstance(g, tuple) else {g} for g in order] for order in data.orders]
    scheme = corankco.ScoringScheme.get_induced_measure_scoring_scheme_p(0.5)
    algorithm = ExactAlgorithmPulp() if exact else corankco.BioConsert()
    dataset = corankco.Dataset.from_raw_list(groups)
    found = algorithm.compute_consensus_rankings(dataset, scheme, True).consensus_rankings[0]
    # BioConsert's own score is not this distance, so the order is scored here.
    levels = {element.value: level for level, group in enumerate(found) for element in group}
    costs, factor = scaled_costs(data.pairwise().matrix, ties_of(data, "scoring"), 0.5)
    return cost_of(costs, np.array([levels[item] for item in data.items])) / factor


def corankco_exact(data: mr.Rankings) -> float:
    from corankco.algorithms.exact.exactalgorithmpulp import ExactAlgorithmPulp

    return _corankco(ExactAlgorithmPulp(), data)


def bioconsert(data: mr.Rankings) -> float:
    return _corankco(corankco.BioConsert(), data)


def highs_baseline(data: mr.Rankings | mr.Pairwise) -> float:
    """In each component, add violated 3-cycle inequalities to the LP, and then to the MIP."""
    margins, cost = _split(data)
    count, labels = connected_components(margins > 0, connection="strong")
    parts = (np.flatnonzero(labels == label) for label in range(count))
    return cost + sum(_cut_and_branch(margins[np.ix_(p, p)]) for p in parts if len(p) > 1)


def _cut_and_branch(margins: np.ndarray) -> float:
    upper = np.triu_indices(len(margins), 1)
    pairs = len(upper[0])
    index = np.zeros(margins.shape, dtype=np.int32)
    index[upper] = range(pairs)
    i, j, k = np.fromiter(combinations(range(len(margins)), 3), dtype=(np.int32, 3)).T
    triples = np.column_stack([index[i, j], index[j, k], index[i, k]])
    costs = (margins.T - margins)[upper]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.addVars(pairs, np.zeros(pairs), np.ones(pairs))
    highs.changeColsCost(pairs, np.arange(pairs), costs)
    while True:
        highs.run()
        x = np.array(highs.getSolution().col_value)
        excess = np.abs(x[triples] @ [1, 1, -1] - 0.5) - 0.5
        violated = np.flatnonzero(excess > 1e-5)
        if len(violated):
            rows = triples[violated[np.argsort(-excess[violated])[:_CUTS_PER_ROUND]]]
            added = len(rows)
            signs = np.tile([1.0, 1.0, -1.0], added)
            highs.addRows(
                added,
                np.zeros(added),
                np.ones(added),
                3 * added,
                3 * np.arange(added),
                rows.ravel(),
                signs,
            )
        elif np.abs(x - x.round()).max() > 1e-5:
            highs.changeColsIntegrality(pairs, np.arange(pairs), np.ones(pairs, dtype=np.uint8))
        else:
            return margins[upper].sum() + costs @ x.round()
