"""Small calls that reach the kernels. A result is printed where its notes have kernels too."""

import warnings
from collections.abc import Callable, Iterator
from importlib import import_module

import numpy as np
from scipy.sparse import csr_array

import mallowrank as mr
from mallowrank.base._choices import METHOD_ALIASES, METHOD_HOMES, METHOD_NAMES, MODELS
from mallowrank.compiled._kernel import CAN_COMPILE, never_interpret
from mallowrank.compiled._watch import compiling
from mallowrank.inference.scores import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.warming._search import warm_up_search

_Call = Callable[[mr.Rankings | mr.Pairwise], object]


def run_job(name: str) -> None:
    never_interpret()
    compiling.announce = None
    with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
        JOBS[name]()


def warm_up_consensus(call: _Call, method: str, *, sparse: bool, takes_pairs: bool = True) -> None:
    """Load what a call of `consensus` may need. That for `sparse` data takes long to compile."""
    call(_votes(7, 5, 0.0))
    if sparse and takes_pairs:
        call(mr.Pairwise(csr_array(np.eye(7, k=1))))
    method = METHOD_ALIASES.get(method, method)
    if METHOD_HOMES[method] == "kemeny":
        warm_up_search(proofs=method == "exact", sparse=sparse)


def warm_up_estimate(call: _Call) -> None:
    """Load what a call of `estimate` may need: for ties, for dates and for large data."""
    call(mr.Rankings.from_orders([[0, (1, 2)]]))
    if CAN_COMPILE:
        import_module("scipy.sparse.linalg")  # It finds the patterns among many items.
        call(mr.Rankings.from_orders([[0, (1, 2)], [2, 1]], range(MOST_ITEMS_WITH_COVARIANCE + 1)))
        call(mr.Games([0, 1], [1, 2], [1, 0], times=[0, 1]))


def warm_up_fit(call: _Call, method: str, *, sparse: bool) -> None:
    """Load what a call of `fit` may need.

    An exact fit also looks for the cheapest order, and searches another way among many items.
    """
    call(_votes(7, 5, 0.0))
    if not CAN_COMPILE:
        return
    if method == "exact":
        warm_up_search(proofs=True, sparse=sparse)
    mr.fit(_votes(26, 20, 1.0))


def _votes(size: int, count: int = 12, theta: float = 0.3) -> mr.Rankings:
    return mr.Mallows(range(size), theta).sample(count, rng=0)


def _coarse_votes(size: int) -> Iterator[mr.Rankings]:
    """Yield sample rankings of four kinds: ties, top-k ballots, subsets, and subsets with ties."""
    ranks = _votes(size).ranks
    is_hidden = np.random.default_rng(0).random(ranks.shape).argsort(axis=1) < size // 3
    yield mr.Rankings.from_ranks(ranks // 2)
    yield mr.Rankings.from_ranks(np.where(ranks < 3, ranks, np.nan), unranked="bottom")
    yield mr.Rankings.from_ranks(np.where(is_hidden, np.nan, ranks))
    yield mr.Rankings.from_ranks(np.where(is_hidden, np.nan, ranks // 2))


def _games(size: int, count: int) -> mr.Pairwise:
    rng = np.random.default_rng(0)
    winners = rng.integers(size, size=count)
    return mr.Pairwise.from_pairs(winners, (winners + rng.integers(1, size, size=count)) % size)


def _every_kind(size: int) -> list[mr.Rankings | mr.Pairwise]:
    return [_votes(size), *_coarse_votes(size), _games(size, 5 * size), _votes(size).pairwise()]


def _basics() -> None:
    import pyarrow as pa

    from mallowrank.formats.sources._decoding import Vocabulary
    from mallowrank.formats.tables._word_index import WordIndex

    for data in (*_every_kind(6), _games(3000, 6000)):
        mr.consensus(data, "fv")
    mr.consensus(_votes(6))
    _votes(200).pairwise()  # Long ballots are counted another way.
    mr.Rankings.from_orders(np.arange(6000).reshape(-1, 3).tolist()).pairwise()
    WordIndex(Vocabulary()).encode(pa.array(["word"]))


def _dense() -> None:
    warm_up_consensus(mr.consensus, "exact", sparse=False)
    mr.consensus(_votes(20, 4, 0.0), max_orders=5)
    noise = mr.Pairwise(np.random.default_rng(0).random((60, 60)))
    mr.consensus(noise, work_limit=1300, threads=2)  # Long enough to share the tree.


def _sparse() -> None:
    warm_up_consensus(mr.consensus, "exact", sparse=True)
    for size, count in ((150, 600), (400, 900)):  # The second is contracted.
        mr.consensus(_games(size, count), work_limit=100)


def _other_methods() -> None:
    sparse = mr.Pairwise(csr_array(_games(8, 12).matrix))
    for method in sorted({*METHOD_NAMES} - {"exact"}):
        for data in (*_every_kind(7), sparse):
            if method != "rrf" or isinstance(data, mr.Rankings):
                mr.consensus(data, method)
    weighted = np.random.default_rng(0).random(40)
    for size in (7, 400):  # Long ballots are counted another way, and real weights too.
        mr.Rankings.from_ranks(_votes(size, 40).ranks // 2, weights=weighted).pairwise()
        _votes(size, 40).pairwise()


def _fits() -> None:
    warm_up_fit(mr.fit, "exact", sparse=False)
    for model in MODELS:
        for data in (*_every_kind(6), *_coarse_votes(30), _votes(28, 40, 1.0)):
            repr(mr.fit(data, model, work_limit=100))
    for data in _every_kind(6):
        repr(mr.fit(data, prior=mr.Prior(), method="searchpi", work_limit=100))


def _posteriors() -> None:
    for model in MODELS:
        for data in _every_kind(5):
            for method in ("auto", "sampled"):
                belief = mr.posterior(data, model, method=method, time_limit=0.2)
                belief.sample(1)
                repr(belief)


def _played_games() -> Iterator[mr.Games]:
    first, second = np.triu_indices(6, 1)
    results = first % 3 / 2
    yield mr.Games(first, second, results, judges=second, covariates={"home": first % 2})
    yield mr.Games(first, second, results, times=second)


def _estimates() -> None:
    warm_up_estimate(mr.estimate)
    for data in (*_every_kind(6), _games(2500, 8000), *_played_games()):
        best = mr.estimate(data)
        best.intervals(simultaneous=True)
        best.to_table()


def _ties_and_intervals() -> None:
    kinds: list[mr.Rankings | mr.Pairwise] = [_votes(14, 5, 0.0), *_coarse_votes(6), _games(4, 8)]
    for data in kinds:
        mr.bootstrap(data, 20)
        repr(mr.consensus(data, ties=True))
        for model in MODELS:
            if isinstance(data, mr.Rankings):
                repr(mr.fit_mixture(data, 2, model=model, time_limit=0.5))
    for size in (24, 28, 32):  # Some of these need branching.
        mr.consensus(_votes(size, 7, 0.0), ties=True, tie_cost=0.45, work_limit=100)


# The slow jobs come early, so that the cores finish together.
JOBS: dict[str, Callable[[], None]] = {
    "the basic routines": _basics,
    "the solver": _dense,
    "the posterior": _posteriors,
    "the solver for sparse data": _sparse,
    "the fit": _fits,
    "the other methods": _other_methods,
    "the estimate": _estimates,
    "ties, intervals and mixtures": _ties_and_intervals,
}
