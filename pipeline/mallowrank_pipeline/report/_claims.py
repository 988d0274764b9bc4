"""The claims of the paper's section 7, each judged from a run's rows for every n by itself.

A test gives a value for each instance. It is NaN where the instance does not count, and infinite
where a method left it unsolved.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mallowrank._bridge import Floats
from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.report.comparing._estimates import LEVEL, Interval, mean_of, share_of
from mallowrank_pipeline.report.rows._results import (
    LIMITED,
    OF_INSTANCE,
    SAME_COST,
    CellResults,
    Results,
    excess_over,
    known,
    pooled,
    ratio,
)

REPRODUCED = "reproduced"
PARTLY = "reproduced for some n"
NOT_REPRODUCED = "not reproduced"
PARTLY_NOT = "not reproduced for some n"
INCONCLUSIVE = "inconclusive"
NOT_COVERED = "not covered by this run"
_SIZE_WORDS = {REPRODUCED: "holds", NOT_REPRODUCED: "fails", INCONCLUSIVE: "open"}
_HEURISTICS = ("fv", "acn", "css")
_NODES_FOR_RANDOM_Q = 25_000_000  # They stand in for the paper's five minutes at n ≤ 14.
_FEWEST_TIMED_NODES = 10_000  # In a smaller search, setting up takes most of the time.
_MOST_TIME_FACTOR = 3
_Cells = list[CellResults]
_Test = Callable[[CellResults], Floats]


class Claim(NamedTuple):
    statement: str
    measure: str
    value: str  # Over all sizes together.
    interval: str
    instances: int
    verdict: str
    by_size: dict[int, str]

    @property
    def sizes(self) -> str:
        """For which n it holds, in words."""
        sizes = defaultdict(list)
        for n, verdict in sorted(self.by_size.items()):
            sizes[verdict].append(str(n))
        return "; ".join(
            f"{word} at n = {', '.join(sizes[verdict])}"
            for verdict, word in _SIZE_WORDS.items()
            if verdict in sizes
        )


def _claim(
    statement: str, measure: str, found: Interval | None, style: str, by_size: dict[int, str]
) -> Claim:
    if found is None:
        return Claim(statement, measure, "", "", 0, NOT_COVERED, {})
    value, low, high = (format(number, style) for number in found[:3])
    interval = f"{low} to {high}" if found.has_ends else ""
    verdict = _overall(set(by_size.values()))
    return Claim(statement, measure, value, interval, found.instances, verdict, by_size)


def _overall(verdicts: set[str]) -> str:
    if len(verdicts) == 1:
        return next(iter(verdicts))
    return PARTLY if REPRODUCED in verdicts else PARTLY_NOT


def _samples(cells: _Cells, test: _Test) -> dict[int, Floats]:
    by_size: defaultdict[int, list[Floats]] = defaultdict(list)
    for cell in cells:
        by_size[cell.key.n] += (known(test(piece)) for piece in cell.pieces())
    samples = {n: pooled(parts) for n, parts in by_size.items()}
    return {n: sample for n, sample in samples.items() if len(sample)}


def _always(statement: str, measure: str, cells: _Cells, test: _Test) -> Claim:
    """Judge a claim that must hold on every instance. The test gives 1 where it does."""
    flags = {n: 1.0 * (sample == 1) for n, sample in _samples(cells, test).items()}
    by_size = {n: REPRODUCED if each.all() else NOT_REPRODUCED for n, each in flags.items()}
    found = share_of(pooled(list(flags.values())))
    return _claim(
        statement, f"share of instances where {measure}; must be 100%", found, ".1%", by_size
    )


def _side_of(least: float, found: Interval | None, *samples: Floats) -> str:
    if found is None or not found.has_ends or any(np.isinf(sample).any() for sample in samples):
        return INCONCLUSIVE
    if found.low > least:
        return REPRODUCED
    return INCONCLUSIVE if found.high > least else NOT_REPRODUCED


def _above(
    statement: str, measure: str, cells: _Cells, test: _Test, least: float = 1, neutral: float = 1
) -> Claim:
    """Judge a claim that the test's mean lies above `least`.

    The test gives `neutral` where its two sides are equal.
    """
    measure = f"{measure}; interval must be above {least:g}"
    return _beyond(statement, measure, _samples(cells, test), least, 1, neutral)


def _beyond(
    statement: str,
    measure: str,
    samples: dict[int, Floats],
    limit: float,
    sign: int,
    neutral: float = 1,
) -> Claim:
    """Judge a claim that each size's mean lies above the limit, or with the sign −1 below it.

    Each size's interval is widened, so that all of them hold together.
    """
    level = LEVEL / max(len(samples), 1)
    by_size = {
        n: _side_of(sign * limit, mean_of(sign * sample, None, level, sign * neutral), sample)
        for n, sample in samples.items()
    }
    found = mean_of(pooled(list(samples.values())), neutral=neutral)
    return _claim(statement, measure, found, ".4f", by_size)


def _grows(statement: str, measure: str, cells: _Cells, test: _Test, sign: int = 1) -> Claim:
    """Judge a claim that the test's mean rises from the smallest n to the largest.

    With the sign −1 the mean must fall.
    """
    samples = _samples(cells, test)
    if len(samples) < 2:
        return _claim(statement, f"{measure} at two sizes", None, "", {})
    first, second = (max(samples), min(samples))[::sign]
    found = mean_of(samples[first], samples[second], neutral=1)
    verdict = _side_of(0, found, samples[first], samples[second])
    measure = f"{measure} at n = {first} minus that at n = {second}; interval must be above 0"
    return _claim(statement, measure, found, "+.4f", {first: verdict})._replace(by_size={})


def cost_ratios(cell: CellResults, method: str, reference: str) -> Floats:
    """A method's cost over the reference's on each instance, where both runs finished.

    A stopped BF-CSS counts too, since stopping at its budget is part of how it is defined. The
    ratio is infinite where either left the instance unsolved.
    """
    top, bottom = (
        cell.values(name) if name == "bf_css" else cell.if_finished(name)
        for name in (method, reference)
    )
    return cell.or_infinite(method, cell.or_infinite(reference, ratio(top, bottom)))


def _ratio_test(method: str, reference: str) -> _Test:
    return lambda cell: cost_ratios(cell, method, reference)


def _flags(values: Floats, holds: np.ndarray) -> Floats:
    return np.where(np.isfinite(values), holds, values)


def _all_heuristics(values: Callable[[CellResults, str], Floats], below: float) -> _Test:
    def test(cell: CellResults) -> Floats:
        each = np.array([cell.or_infinite(m, values(cell, m)) for m in _HEURISTICS], dtype=float)
        worst = each.max(axis=0)
        return _flags(worst, worst < below)

    return test


def _css_is_best(cells: _Cells, setting: str) -> Iterator[Claim]:
    for rival in ("FV", "ACN"):
        test = _ratio_test(rival.lower(), "css")
        yield _above(f"{setting}: CSS beats {rival}", f"mean {rival}/CSS", cells, test)


def _concentrated(results: Results) -> Iterator[Claim]:
    cells = results.select("concentrated", n_rankings=5000)
    sharp = [cell for cell in cells if (cell.key.theta or 0) >= 1]
    yield _always(
        "Concentrated, θ ≥ 1: FV, ACN and CSS all find the optimum",
        "all three do",
        sharp,
        _all_heuristics(lambda cell, m: excess_over(cell.values(m), cell.optimum), SAME_COST),
    )
    yield _always(
        "Concentrated, θ = 0.3, n ≤ 40: FV, ACN and CSS all find the true centre",
        "all three do",
        [cell for cell in cells if cell.key.theta == 0.3 and cell.key.n <= 40],
        _all_heuristics(lambda cell, method: cell.values(method, "distance_to_truth"), 1),
    )
    yield _fewer_nodes(sharp, results.unbounded_search)


def _fewer_nodes(cells: _Cells, method: str) -> Claim:
    cells = [cell for cell in cells if cell.has(method) and cell.key.n > 1]
    thetas = sorted({cell.key.theta or 0 for cell in cells})
    sharpest = {cell.key.n: cell for cell in cells if cell.key.theta == thetas[-1]}
    flattest = [cell for cell in cells if cell.key.theta == thetas[0] != thetas[-1]]

    def saving(flat: CellResults) -> Floats:
        """The fall in log₁₀ nodes from this cell to the one of the same n with the largest θ.

        The instances are independent, so any pairing of them gives the difference of means.
        """
        sharp = sharpest[flat.key.n].if_finished(method, "nodes_expanded")
        nodes = flat.if_finished(method, "nodes_expanded")
        if len(sharp) != len(nodes) or np.isnan(sharp + nodes).any():
            return np.zeros(0)
        return np.log10(nodes / sharp)

    return _above(
        "Concentrated: SearchPi with A = 0 expands fewer nodes as θ grows",
        "mean fall in log₁₀ nodes from the smallest θ ≥ 1 to the largest, where all runs finished",
        [cell for cell in flattest if cell.key.n in sharpest],
        saving,
        least=0,
        neutral=0,
    )


def _near_uniform(cells: _Cells, setting: str) -> Iterator[Claim]:
    def truth_is_dearer(cell: CellResults) -> Floats:
        excess = excess_over(cell.values(TRUTH), cell.best)
        return np.where((excess > 0) | ~np.isnan(cell.optimum), _flags(excess, excess > 0), np.nan)

    def search_is_no_dearer(cell: CellResults) -> Floats:
        ratios = cost_ratios(cell, "searchpi", "bf_css")
        return _flags(ratios, ratios <= 1 + SAME_COST)

    def fv_loses(cell: CellResults) -> Floats:
        ratios = cost_ratios(cell, "fv", "acn")
        return _flags(ratios, (1 + np.sign(ratios - 1)) / 2)

    yield from _css_is_best(cells, setting)
    statement = f"{setting}: CSS's lead over ACN grows with n"
    yield _grows(statement, "mean ACN/CSS", cells, _ratio_test("acn", "css"))
    statement = f"{setting}: the true centre is never optimal"
    yield _always(statement, "it is not", cells, truth_is_dearer)
    for statement, method, reference, measure in (
        ("FV is cheaper than the true centre", TRUTH, "fv", "truth/FV"),
        ("FV loses to ACN", "fv", "acn", "FV/ACN"),
        ("BF-CSS improves on CSS", "css", "bf_css", "CSS/BF-CSS"),
    ):
        test = _ratio_test(method, reference)
        yield _above(f"{setting}: {statement}", f"mean {measure}", cells, test)
    statement = f"{setting}: on most instances FV loses to ACN"
    yield _above(statement, "share where it does, with a tie as half", cells, fv_loses, 0.5, 0.5)
    statement = f"{setting}: cost ratios shrink toward 1 as n grows"
    yield _grows(statement, "mean truth/CSS", cells, _ratio_test(TRUTH, "css"), sign=-1)
    statement = f"{setting}: a finished SearchPi never costs more than BF-CSS"
    yield _always(statement, "it does not", cells, search_is_no_dearer)


def _random_q(results: Results) -> Iterator[Claim]:
    def best_heuristic(cell: CellResults) -> Floats:
        ratios = np.array([cost_ratios(cell, name, "searchpi") for name in _HEURISTICS])
        return np.where(np.isinf(ratios).any(axis=0), np.inf, ratios.min(axis=0))

    def is_exact(cell: CellResults) -> Floats:
        return _flags(cell.values("bf_css", "state"), results.is_proved(cell, "bf_css"))

    def had_enough_nodes(cell: CellResults) -> bool:
        """Whether BF-CSS never stopped, or had the paper's budget and no other limit.

        A stop at a smaller budget, or at a time limit, says nothing against the paper.
        """
        definition = results.methods.get("bf_css", {}) | cell.cell.options.get("bf_css", {})
        is_ample = (definition.get("node_limit") or 0) >= _NODES_FOR_RANDOM_Q
        is_limited = any(run.plan.settings.are_limited for run in results.runs)
        return (is_ample and not is_limited) or not cell.is_in("bf_css", LIMITED).any()

    cells = results.select("random_q")
    small = [cell for cell in cells if cell.key.n <= 14]
    yield from _css_is_best(cells, "Random Q")
    statement = "Random Q, n ≤ 14: BF-CSS is exact (Figure 1b)"
    exactness = _always(statement, "it ends with a proof", small, is_exact)
    starved = {cell.key.n: INCONCLUSIVE for cell in small if not had_enough_nodes(cell)}
    if exactness.instances:
        by_size = exactness.by_size | starved
        exactness = exactness._replace(by_size=by_size, verdict=_overall(set(by_size.values())))
    yield exactness
    yield _above(
        "Random Q, n ≤ 14: SearchPi improves on every heuristic",
        "mean of the best heuristic's cost divided by that of a finished SearchPi",
        small,
        best_heuristic,
    )
    yield _above(
        "Random Q, n > 14: BF-CSS improves on CSS by a few percent",
        "mean CSS/BF-CSS",
        [cell for cell in cells if cell.key.n > 14],
        _ratio_test("css", "bf_css"),
        1.01,
    )


def _step_time_factor(cell: CellResults) -> Floats:
    times = []
    for method in ("searchpi", "joint_searchpi"):
        nodes = cell.values(method, "nodes_created")
        nodes[nodes < _FEWEST_TIMED_NODES] = np.nan
        times.append(cell.values(method, "seconds") / nodes)
    return times[1] / times[0]


def _theta_adds_little(cells: _Cells) -> Claim:
    statement = "Estimating θ adds little time to each step of SearchPi"
    measure = (
        "mean of the time to create a node with θ estimated divided by that without, in searches "
        f"of at least {_FEWEST_TIMED_NODES:,} nodes; interval must be below {_MOST_TIME_FACTOR}"
    )
    samples = _samples(cells, _step_time_factor)
    return _beyond(statement, measure, samples, _MOST_TIME_FACTOR, sign=-1)


def _seconds_with_counting(cell: CellResults, method: str) -> Floats:
    counting = np.nan_to_num(cell.values(OF_INSTANCE, "counting_seconds"))
    return cell.values(method, "seconds") + counting


def judge_claims(results: Results) -> list[Claim]:
    claims = list(_concentrated(results))
    for theta in (0.003, 0.03):
        cells = results.select("near_uniform", theta=theta, n_rankings=100)
        claims += _near_uniform(cells, f"Near-uniform, θ = {theta}")
    claims += _random_q(results)
    regimes = ("concentrated", "near_uniform", "random_q")
    cells = [cell for regime in regimes for cell in results.select(regime)]
    is_quick = _all_heuristics(_seconds_with_counting, 1)
    measure = "all three do, with the time to count the pairs"
    claims.append(_always("FV, ACN and CSS take under a second", measure, cells, is_quick))
    claims.append(_theta_adds_little(results.select("joint")))
    return claims
