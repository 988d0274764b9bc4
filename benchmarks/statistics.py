"""The joint fit, the posterior and mixtures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mallowrank as mr
from benchmarks.harness import Line, benchmark, known_costs, no_data, timed
from mallowrank.solvers.exact import warm_up_search
from mallowrank_pipeline._regimes import mallows_sample, random_q


def _sample(n: int, theta: float, count: int) -> mr.Rankings:
    return mallows_sample(np.random.default_rng(0), n, theta, count).data


def _fits(
    work: str, instances: list, seconds: float | None = None, mebibytes: float = np.inf
) -> Line:
    if not instances:
        return no_data(work)
    runs = [
        timed(partial(mr.fit, time_limit=10 if seconds is None else 60), data) for data in instances
    ]
    proved = sum(run.value.optimal for run in runs)
    longest, peak = max(run.seconds for run in runs), max(run.mebibytes for run in runs)
    measured = f"{proved} of {len(runs)} proved; at most {longest:.2f} s and {peak:.0f} MiB"
    if proved < len(runs):
        measured += (
            f"; gap up to {max(run.value.gap / -run.value.log_likelihood for run in runs):.0%}"
        )
    if seconds is None:
        return Line(work, measured)
    target = f"proved in {seconds:g} s" + (" and 1 GiB" if mebibytes < np.inf else "")
    return Line(
        work, measured, target, proved == len(runs) and longest <= seconds and peak <= mebibytes
    )


def warm_up() -> None:
    warm_up_search(proofs=True)
    mr.fit(_sample(18, 0.0, 10))
    mr.fit(_sample(70, 1.0, 10), work_limit=500)
    mr.posterior(_sample(4, 1.0, 10))
    mr.fit_mixture(_sample(4, 1.0, 10), 2)


@benchmark()
def fit() -> Iterator[Line]:
    noise = random_q(np.random.default_rng(0), 25).data
    hard = [_sample(25, 0.0, 2), _sample(25, 0.0, 5000), _sample(25, 0.1, 100), noise]
    hard.append(mr.Pairwise(1 + 1e-5 * noise.matrix))
    yield _fits("Fit, n = 25: uniform, diffuse, random Q and near ties", hard, 10, 1024)
    yield _fits("Fit, n = 30, N = 5000, θ = 1, 2, 3", [_sample(30, t, 5000) for t in (1, 2, 3)], 60)
    yield _fits(
        "Fit, skate 00006-00000046, n = 30", [mr.read(p) for p in known_costs("00006-00000046")], 60
    )


@benchmark()
def fit_reach() -> Iterator[Line]:
    for n, theta, count in (
        (50, 1, 5000),
        (63, 1, 5000),
        (50, 0.5, 5000),
        (40, 0.3, 5000),
        (30, 0.1, 100),
        (500, 0.1, 100),
    ):
        yield _fits(
            f"Fit, n = {n}, N = {count}, θ = {theta}, limit 10 s", [_sample(n, theta, count)]
        )


@benchmark()
def posterior() -> Iterator[Line]:
    samples = [_sample(20, 0.0, 50), _sample(20, 0.003, 5000), _sample(20, 1.0, 5000)]
    longest = max(timed(lambda d=d: mr.posterior(d).log_evidence).seconds for d in samples)
    yield Line(
        "Posterior, generalized, n = 20, 3 samples",
        f"at most {longest:.1f} s",
        "20 s",
        longest <= 20,
    )
    for model, n in (("generalized", 22), ("mallows", 18)):
        seconds = timed(
            lambda m=model, n=n: mr.posterior(_sample(n, 0.0, 50), m).log_evidence
        ).seconds
        yield Line(f"Posterior, {model}, n = {n}, uniform", f"{seconds:.1f} s")


@benchmark()
def mixture() -> Iterator[Line]:
    for path in known_costs("sushi"):
        seconds = timed(mr.fit_mixture, mr.read(path), 3).seconds
        yield Line("Three clusters on sushi", f"{seconds:.1f} s", "30 s", seconds <= 30)
