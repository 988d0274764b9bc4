"""`mallowrank compile`: small jobs that between them reach every kernel, on every core."""

import multiprocessing
import tempfile
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

import mallowrank as mr
from mallowrank._choices import METHOD_NAMES, MODELS
from mallowrank._cores import usable_cores
from mallowrank._errors import InputError
from mallowrank.cli._main import main
from mallowrank.compiled._dispatchers import for_kernel
from mallowrank.compiled._kernel import CAN_COMPILE, never_interpret
from mallowrank.compiled._watch import compiling
from mallowrank.display._terminal import say, tell
from mallowrank.formats._decoding import Vocabulary
from mallowrank.formats.tables._word_index import WordIndex
from mallowrank.solvers.exact import warm_up_search


def run(arguments: Namespace) -> None:
    started = time.perf_counter()
    threads = arguments.threads or usable_cores()
    if not CAN_COMPILE:
        say("NUMBA_DISABLE_JIT is set, so there is nothing to compile.")
        return
    if not for_kernel(main).stats.cache_path:
        raise InputError("no folder can hold the compiled code: set NUMBA_CACHE_DIR to one")
    # Most jobs share the kernels of the first, which so runs alone.
    compile_part(next(iter(JOBS)))
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(min(threads, len(JOBS)), context) as pool:
        parts = {pool.submit(compile_part, name): name for name in JOBS}
        for number, done in enumerate(as_completed(parts), 1):
            done.result()
            tell(f"{number} of {len(parts)}: {parts[done]}")
    say(f"Everything is compiled. That took {time.perf_counter() - started:.0f} s.")


def compile_part(name: str) -> None:
    never_interpret()
    compiling.announce = None
    with warnings.catch_warnings(action="ignore", category=mr.InputWarning):
        JOBS[name]()


def _votes(size: int, count: int = 12, theta: float = 0.3) -> mr.Rankings:
    return mr.Mallows(range(size), theta).sample(count, rng=0)


def _coarse_votes(size: int) -> Iterator[mr.Rankings]:
    """Ties, top-k ballots, subsets, and subsets with ties."""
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
    for data in (*_every_kind(6), _games(3000, 6000)):
        mr.consensus(data, "fv")
    mr.consensus(_votes(6))
    mr.Rankings.from_orders(np.arange(6000).reshape(-1, 3).tolist()).pairwise()
    WordIndex(Vocabulary()).encode(pa.array(["word"]))


def _dense() -> None:
    warm_up_search(proofs=True)
    mr.consensus(_votes(20, 4, 0.0), max_orders=5)
    noise = mr.Pairwise(np.random.default_rng(0).random((60, 60)))
    mr.consensus(noise, work_limit=1300, threads=2)  # Long enough to share the tree.


def _sparse() -> None:
    warm_up_search(proofs=False, sparse=True)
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
    for model in MODELS:
        for data in (*_every_kind(6), *_coarse_votes(30), _votes(28, 40, 1.0)):
            mr.fit(data, model, work_limit=100)
    for data in _every_kind(6):
        mr.fit(data, prior=mr.Prior(), method="searchpi", work_limit=100)


def _posteriors() -> None:
    for model in MODELS:
        for data in _every_kind(5):
            for method in ("auto", "sampled"):
                belief = mr.posterior(data, model, method=method, time_limit=0.2)
                belief.sample(1)
                belief.to_table()


def _played_games() -> Iterator[mr.Games]:
    first, second = np.triu_indices(6, 1)
    results = first % 3 / 2
    yield mr.Games(first, second, results, judges=second, covariates={"home": first % 2})
    yield mr.Games(first, second, results, times=second)


def _estimates() -> None:
    for data in (*_every_kind(6), _games(2500, 8000), *_played_games()):
        best = mr.estimate(data)
        best.intervals(simultaneous=True)
        best.to_table()


def _commands() -> None:
    """With the notes and tables that only the commands make."""
    quick = ("--time-limit", "0.5")
    commands = [("rank", "--intervals", "--resamples", "20"), ("estimate",)]
    commands += [("rank", "--ties", "--intervals", "--resamples", "20")]
    commands += [("fit", "--prior-strength", "1", *quick), ("posterior", *quick)]
    commands += [("fit", "--clusters", "2", "--model", model, *quick) for model in MODELS]
    with (
        tempfile.TemporaryDirectory() as folder,
        redirect_stdout(StringIO()),
        redirect_stderr(StringIO()),
    ):
        path = Path(folder, "votes.txt")
        for data in (_votes(14, 5, 0.0), *_coarse_votes(6)):
            lines = (" > ".join(map(_place_as_text, order)) for order in data.orders)
            path.write_text("\n".join(lines))
            for command in commands:
                main([*command, str(path), "--unranked", data.unranked])
        path.write_text("winner,loser\na,b\nb,c\nc,a\na,c\nd,a\nd,a\n")
        for command in commands[:5]:
            main([*command, str(path)])
    compiling.announce = None  # The commands have turned it on.
    for size in (24, 28, 32):  # Some of these need branching.
        mr.consensus(_votes(size, 7, 0.0), ties=True, tie_cost=0.45, work_limit=100)


def _place_as_text(place: object) -> str:
    return " = ".join(map(str, place)) if isinstance(place, tuple) else str(place)


# The slow jobs come early, so that the cores finish together.
JOBS: dict[str, Callable[[], None]] = {
    "the basic routines": _basics,
    "the solver": _dense,
    "the posterior": _posteriors,
    "the solver for sparse data": _sparse,
    "the fit": _fits,
    "the other methods": _other_methods,
    "the estimate": _estimates,
    "ties, intervals and mixtures": _commands,
}
