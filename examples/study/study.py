"""All the code of a study. docs/experiments.md walks through it."""

import subprocess
from types import SimpleNamespace

import igraph
import numpy as np

import mallowrank as mr


def margins_of(data):
    wins = (data.pairwise() if isinstance(data, mr.Rankings) else data).matrix
    return wins - wins.T


def insertion(data, seed, record, restarts):
    """The new method: from random starts, move each item to its best place until none moves."""
    margins = margins_of(data)
    rng = np.random.default_rng(seed)
    best_lead = -np.inf
    for _ in range(restarts):
        order, before = rng.permutation(len(margins)).tolist(), None
        while order != before:
            before = list(order)
            for item in before:
                place = order.index(item)
                order.remove(item)
                losses = np.append(0, np.cumsum(margins[item, order]))
                order.insert(
                    losses.argmin() if losses.min() < losses[place] - 1e-9 else place, item
                )
        if (lead := np.triu(margins[np.ix_(order, order)]).sum()) > best_lead:
            best_lead, best = lead, [data.items[item] for item in order]
            record(best)
    return best


def by_igraph(data):
    """A peer's exact solver. The pipeline checks its claim against the other rows."""
    graph = igraph.Graph.Weighted_Adjacency(np.maximum(margins_of(data), 0))
    graph.delete_edges(graph.feedback_arc_set("weight", method="ip"))
    return SimpleNamespace(order=[data.items[v] for v in graph.topological_sorting()], optimal=True)


def by_tsort(data):
    """An external program. tsort orders the majorities, and breaks cycles as it meets them."""
    beats = (margins_of(data) > 0) | np.eye(len(data.items), dtype=bool)
    pairs = "".join(f"{winner} {loser}\n" for winner, loser in np.argwhere(beats))
    done = subprocess.run(["tsort"], input=pairs, capture_output=True, text=True)
    return [data.items[int(word)] for word in done.stdout.split()]


def upsets(instance, order):
    """The study's metric: the share of the pairs that the order puts against their majority."""
    places = [instance.data.items.index(item) for item in order]
    margins = margins_of(instance.data)[np.ix_(places, places)]
    return (margins[np.triu_indices(len(order), 1)] < 0).mean()
