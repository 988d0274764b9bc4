"""The sampler and SearchPi."""

import math
from collections.abc import Iterator

import numpy as np
from prefsampling.ordinal import mallows

import mallowrank as mr
from benchmarks.harness import Line, benchmark, timed
from mallowrank_pipeline._regimes import random_q


def warm_up() -> None:
    mr.consensus(mr.Mallows(range(5), 1.0).sample(10, rng=0), "searchpi")


@benchmark()
def sampling() -> Iterator[Line]:
    model = mr.Mallows(np.random.default_rng(0).permutation(50), 1.0)

    def draw() -> int:
        return len(model.sample(5000, rng=0))

    draw()
    ours = float(np.median([timed(draw, warm=draw).seconds for _ in range(5)]))
    peer = timed(lambda: len(mallows(5000, 50, math.exp(-1), seed=0))).seconds
    yield Line(
        "Sample 5000 rankings of 50 items",
        f"{1000 * ours:.1f} ms; prefsampling {peer:.1f} s: {peer / ours:,.0f}×",
        "200×",
        peer / ours >= 200,
    )


@benchmark()
def searchpi() -> Iterator[Line]:
    for n in (16, 50):
        data = random_q(np.random.default_rng(0), n).data
        mr.consensus(data, "searchpi", node_limit=1000)
        idle = timed(lambda data=data: mr.consensus(data, "searchpi", node_limit=1000))
        search = timed(lambda data=data: mr.consensus(data, "searchpi", node_limit=30_000_000))
        nodes = search.value.nodes_created
        rate = nodes / search.seconds / 1e6
        size = (search.mebibytes - idle.mebibytes) * 2**20 / nodes
        yield Line(
            f"SearchPi, random Q, n = {n}, {nodes / 1e6:.0f} million nodes",
            f"{rate:.1f} million nodes/s, {size:.0f} bytes a node",
            "2 million/s",
            rate >= 2,
        )
