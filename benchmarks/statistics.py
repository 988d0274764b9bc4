"""The joint fit, the posterior and mixtures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import mallowrank as mr
from benchmarks import ballots
from benchmarks.harness import DATA, Line, benchmark, known_costs, no_data, timed
from mallowrank.warming import warm_up_search
from mallowrank_pipeline._regimes import mallows_sample, random_q

MODELS = ("mallows", "generalized")
THETA = 0.8  # Of the incomplete data, which has 15 items.
# What a judge gives, and how that is simulated.
KINDS = {
    "4 of 15 ranked": (ballots.subsets, 4),
    "13 of 15 ranked": (ballots.subsets, 13),
    "ratings on five levels": (ballots.ratings, 5),
    "top 3": (ballots.top, 3),
    "single comparisons": (ballots.comparisons, 2),
}


def _sample(n: int, theta: float, count: int, seed: int = 0) -> mr.Rankings:
    return mallows_sample(np.random.default_rng(seed), n, theta, count).data


def _fits(
    work: str, instances: list, seconds: float, gap: float = 0.0, mebibytes: float = np.inf
) -> Line:
    """Time fits, which must be proved, or have a gap within this share of the log-likelihood."""
    if not instances:
        return no_data(work)
    runs = [timed(partial(mr.fit, time_limit=seconds), data) for data in instances]
    proved = sum(run.value.optimal for run in runs)
    longest = max(run.seconds for run in runs)
    peak = max(run.mebibytes for run in runs)
    widest = max(run.value.gap / -run.value.log_likelihood for run in runs)
    measured = f"{proved} of {len(runs)} proved; at most {longest:.2f} s and {peak:.0f} MiB"
    if proved < len(runs):
        measured += f"; gap up to {widest:.2%}"
    if gap == np.inf:
        return Line(work, measured)
    target = f"gap under {gap:.1%}" if gap else "proved"
    target += f" in {seconds:g} s" + (" and 1 GiB" if mebibytes < np.inf else "")
    return Line(work, measured, target, (proved == len(runs) or widest < gap) and peak <= mebibytes)


def _incomplete(kind: str, count: int, seed: int) -> tuple[mr.Mallows, mr.Rankings | mr.Pairwise]:
    rng = np.random.default_rng(seed)
    coarsen, number = KINDS[kind]
    truth = mr.Mallows(rng.permutation(15), THETA)
    return truth, coarsen(truth.sample(count, rng=rng), number, rng)


def _recovery(kind: str, model: str, count: int, repeats: int, levels: int = 14) -> Line:
    mr.fit(_incomplete(kind, count, 0)[1], model)  # Loads the kernels for it.
    runs = [timed(mr.fit, _incomplete(kind, count, seed)[1], model) for seed in range(repeats)]
    thetas = np.array([np.atleast_1d(run.value.theta)[:levels] for run in runs])
    errors = np.array([np.atleast_1d(run.value.theta_se)[:levels] for run in runs])
    hits = np.abs(thetas - THETA) <= 1.96 * errors
    # The claim is that errors cover, unless the fit says that they are too small.
    is_marked = np.array([run.value.theta_se_too_small for run in runs])
    is_sound = is_marked.all() or hits[~is_marked].mean() >= 0.88
    longest = max(run.seconds for run in runs)
    return Line(
        f"Fit, {model}, {kind}, N = {count:,}, {repeats} samples"
        + (f", first {levels} positions" if levels < 14 else ""),
        f"mean θ {thetas.mean():.3f}, {hits.mean():.1%} covered, {is_marked.sum()} marked as too "
        f"small, at most {longest:.2f} s",
        "0.72 to 0.88, 88% unless marked, 5 s",
        bool(abs(thetas.mean() / THETA - 1) <= 0.1 and is_sound and longest <= 5),
    )


def _camps(centers: list, theta: float, count: int, rng: np.random.Generator) -> mr.Rankings:
    samples = [mr.Mallows(center, theta).sample(count, rng=rng) for center in centers]
    return mr.Rankings.from_ranks(np.vstack([votes.ranks for votes in samples]))


def _sampled(data: mr.Rankings, model: str, method: str = "sampled", seconds: float = 60) -> tuple:
    found = mr.posterior(data, model, method=method, time_limit=seconds)
    chances = np.array(list(found.rank_probabilities.values()))
    return chances, found.effective_draws, found.r_hat, found.credible_intervals()


def _intervals(model: str, repeats: int, seconds: float, most_width: float) -> Line:
    widths = []
    hits = []
    for seed in range(repeats):
        truth, votes = _incomplete("4 of 15 ranked", 100, seed)
        intervals = timed(_sampled, votes, model, "auto", seconds).value[3]
        for position, (low, high) in enumerate(intervals[item] for item in truth.center):
            widths.append(high - low)
            hits.append(low <= position <= high)
    return Line(
        f"Posterior, {model}, 4 of 15 ranked, N = 100, {repeats} samples, limit {seconds:g} s",
        f"intervals {np.mean(widths):.2f} wide, {np.mean(hits):.0%} covered",
        f"{most_width} wide, 88%",
        bool(np.mean(widths) <= most_width and np.mean(hits) >= 0.88),
    )


def warm_up() -> None:
    warm_up_search(proofs=True)
    mr.fit(_sample(18, 0.0, 10))
    mr.fit(_sample(70, 1.0, 10), work_limit=500)
    mr.posterior(_sample(4, 1.0, 10))
    mr.fit_mixture(_sample(4, 1.0, 10), 2)
    mr.posterior(_sample(4, 1.0, 10), "mallows")
    mr.posterior(_sample(4, 1.0, 10), method="sampled", time_limit=0.1)
    mr.posterior(_incomplete("4 of 15 ranked", 10, 0)[1], time_limit=0.2)


@benchmark()
def fit() -> Iterator[Line]:
    noise = random_q(np.random.default_rng(0), 25).data
    hard = [_sample(25, 0.0, 2), _sample(25, 0.0, 5000), _sample(25, 0.1, 100), noise]
    hard.append(mr.Pairwise(1 + 1e-5 * noise.matrix))
    yield _fits("Fit, n = 25: uniform, diffuse, random Q and near ties", hard, 10, mebibytes=1024)
    yield _fits("Fit, n = 30, N = 5000, θ = 1, 2, 3", [_sample(30, t, 5000) for t in (1, 2, 3)], 60)
    yield _fits(
        "Fit, skate 00006-00000046, n = 30", [mr.read(p) for p in known_costs("00006-00000046")], 60
    )


@benchmark(long=True)
def fit_reach() -> Iterator[Line]:
    for n, thetas, count, seconds, gap in (
        (30, (0.1,), 100, 10, 0.005),
        (30, (0.2, 0.3), 100, 10, 0),
        (50, (0.5, 1), 5000, 5, 0),
        (100, (0.5, 1), 5000, 5, 0),
        (50, (0.3,), 100, 30, 0.003),
        (50, (0.3,), 5000, 30, 0.003),
    ):
        for theta in thetas:
            samples = [_sample(n, theta, count, seed) for seed in range(5)]
            yield _fits(f"Fit, n = {n}, N = {count}, θ = {theta}", samples, seconds, gap)
    for name, gap in (("00048-00000024", 0), ("00049-00000065", 0.01)):
        files = (DATA / "large").glob(f"{name}.*")
        yield _fits(f"Fit, PrefLib {name}", [mr.read(path) for path in files], 30, gap)
    yield _fits("Fit, n = 500, N = 100, θ = 0.1, limit 10 s", [_sample(500, 0.1, 100)], 10, np.inf)


@benchmark()
def incomplete() -> Iterator[Line]:
    for kind in KINDS:
        count = 300 if kind == "single comparisons" else 100
        yield _recovery(kind, "mallows", count, 40 if "of 15" in kind else 150)


@benchmark()
def incomplete_generalized() -> Iterator[Line]:
    # Fourteen θ need more data than one, and top-3 ballots seldom reach the late positions.
    for kind in KINDS:
        count = 20_000 if kind == "single comparisons" else 1000
        yield _recovery(kind, "generalized", count, *((25, 6) if kind == "top 3" else (12, 14)))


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
def chains() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    center = rng.permutation(14)
    samples = [_sample(14, 0.1, 30)]
    samples += [
        _camps([center, other], 1.0, 100, rng) for other in (center[::-1], np.roll(center, 7))
    ]
    for model in MODELS:
        error = max(
            np.abs(timed(_sampled, d, model).value[0] - _sampled(d, model, "exact")[0]).max()
            for d in samples
        )
        work = f"Sampled against exact, {model}, n = 14: diffuse, and opposed camps"
        yield Line(work, f"within {error:.3f}", "0.02", bool(error <= 0.02))
    for model in MODELS:
        votes = _sample(100, 0.05, 100)
        run = timed(_sampled, votes, model, warm=partial(_sampled, votes, model, "sampled", 0.3))
        rate = run.value[1] / run.seconds
        work = f"Sampled, {model}, n = 100, N = 100, θ = 0.05"
        yield Line(work, f"{rate:,.0f} effective draws/s, slowest item", "2,000", rate >= 2000)
    yield _intervals("mallows", 8, 1.5, most_width=2.5)


@benchmark(long=True)
def chains_reach() -> Iterator[Line]:
    for model in MODELS:
        run = timed(_sampled, _sample(500, 0.02, 100), model, "sampled", 150)
        yield Line(
            f"Sampled, {model}, n = 500, N = 100, θ = 0.02",
            f"{run.value[1]:,.0f} effective draws, R-hat {run.value[2]:.3f}, {run.seconds:.0f} s",
            "120 s",
            run.seconds <= 120 and run.value[2] < 1.05,
        )
    yield _intervals("generalized", 4, 8, most_width=5)


@benchmark()
def clusters() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    right = 0
    counts = (1, 2, 3, 4) * 2
    for count in counts:
        votes = _camps([rng.permutation(8) for _ in range(count)], 0.6, 60, rng)
        right += len(timed(mr.fit_mixture, votes, "auto", "mallows").value.components) == count
    yield Line(
        "Number of clusters, 1 to 4 of 60 ballots, n = 8, θ = 0.6",
        f"{right} of {len(counts)} right",
    )
    work = "Five clusters on the complete APA ballots, one θ, five seeds"
    if not (DATA / "published/apa.csv").exists():
        yield no_data(work)
        return
    apa = mr.read(DATA / "published/apa.csv", layout="ranks", unranked="bottom")
    whole = [len(order) == 5 for order in apa.orders]
    votes = mr.Rankings.from_ranks(apa.ranks[whole], weights=apa.weights[whole])
    runs = [timed(partial(mr.fit_mixture, seed=seed), votes, 5, "mallows") for seed in range(5)]
    worst = min(run.value.log_likelihood for run in runs)
    longest = max(run.seconds for run in runs)
    measured = f"log-likelihood at least {worst:,.1f}; at most {longest:.1f} s"
    yield Line(work, measured, "−26,825.7 in 30 s", worst >= -26_825.7 and longest <= 30)


@benchmark()
def mixture() -> Iterator[Line]:
    for path in known_costs("sushi"):
        seconds = timed(mr.fit_mixture, mr.read(path), 3).seconds
        yield Line("Three clusters on sushi", f"{seconds:.1f} s", "30 s", seconds <= 30)
