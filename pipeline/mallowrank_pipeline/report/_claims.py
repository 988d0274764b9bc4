"""The claims of the paper's section 7, each judged from a run's rows."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mallowrank._types import Floats
from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.report._results import CellResults, RunResults, known, pooled

REPRODUCED, NOT_REPRODUCED, NOT_COVERED = "reproduced", "not reproduced", "not covered by this run"
_HEURISTICS = ("fv", "acn", "css")
_FEWEST = 5
_Z = 1.959964


class Estimate(NamedTuple):
    value: float
    low: float
    high: float
    instances: int
    style: str

    def shown(self, number: float) -> str:
        return format(number, self.style)


class Claim(NamedTuple):
    statement: str
    measure: str
    value: str
    interval: str
    instances: int
    verdict: str


def _share(flags: Floats) -> Estimate | None:
    """With Wilson's interval."""
    count = len(flags)
    if count < _FEWEST:
        return None
    share, pull = float(flags.mean()), _Z**2 / count
    middle = (share + pull / 2) / (1 + pull)
    half = _Z * np.sqrt(share * (1 - share) / count + pull / (4 * count)) / (1 + pull)
    return Estimate(share, max(middle - half, 0.0), min(middle + half, 1.0), count, ".1%")


def _mean(values: Floats, less: Floats | None = None) -> Estimate | None:
    """A mean, or the difference of two independent means, with a t interval."""
    samples = [sample[np.isfinite(sample)] for sample in (values, less) if sample is not None]
    fewest = min(map(len, samples))
    if fewest < _FEWEST:
        return None
    value = samples[0].mean() - sum(sample.mean() for sample in samples[1:])
    error = np.sqrt(sum(sample.var(ddof=1) / len(sample) for sample in samples))
    half = stdtrit(fewest - 1, 0.975) * error
    style = ".4f" if less is None else "+.4f"
    return Estimate(value, value - half, value + half, sum(map(len, samples)), style)


def _judge(
    statement: str, measure: str, found: Estimate | None, holds: Callable[[Estimate], bool]
) -> Claim:
    if found is None:
        return Claim(statement, measure, "", "", 0, NOT_COVERED)
    interval = f"{found.shown(found.low)} to {found.shown(found.high)}"
    verdict = REPRODUCED if holds(found) else NOT_REPRODUCED
    return Claim(statement, measure, found.shown(found.value), interval, found.instances, verdict)


def _always(statement: str, measure: str, flags: Floats) -> Claim:
    return _judge(
        statement,
        f"share of instances where {measure}; must be all",
        _share(flags),
        lambda e: e.value == 1,
    )


def _above(statement: str, measure: str, found: Estimate | None, least: float) -> Claim:
    return _judge(
        statement, f"{measure}; interval must be above {least:g}", found, lambda e: e.low > least
    )


def _flags(values: Floats, test: Callable[[Floats], np.ndarray]) -> Floats:
    return np.where(np.isnan(values), np.nan, test(values))


def _worst(cells: list[CellResults], values: Callable[[CellResults, str], Floats]) -> Floats:
    return pooled([np.max([values(cell, name) for name in _HEURISTICS], axis=0) for cell in cells])


def _ratios(cells: list[CellResults], method: str, reference: str) -> Floats:
    return pooled([cell.ratios(method, reference) for cell in cells])


def _css_is_best(cells: list[CellResults], setting: str) -> Claim:
    rivals = [_mean(_ratios(cells, name, "css")) for name in ("fv", "acn")]
    found = [rival for rival in rivals if rival]
    nearest = min(found, key=lambda rival: rival.low) if len(found) == 2 else None
    return _above(
        f"{setting}: CSS beats FV and ACN", "mean cost of the nearer of them over CSS's", nearest, 1
    )


def _change_with_n(cells: list[CellResults], method: str, rising: bool) -> Estimate | None:
    sizes = [cell.key.n for cell in cells if len(known(cell.ratios(method, "css")))]
    if len(set(sizes)) < 2:
        return None
    ends = (max(sizes), min(sizes)) if rising else (min(sizes), max(sizes))
    return _mean(
        *(_ratios([cell for cell in cells if cell.key.n == n], method, "css") for n in ends)
    )


def _concentrated(results: RunResults) -> Iterator[Claim]:
    cells = results.select("concentrated", n_rankings=5000)
    sharp = [cell for cell in cells if (cell.key.theta or 0) >= 1]
    yield _always(
        "Concentrated, θ ≥ 1: FV, ACN and CSS all find the optimum",
        "all three do",
        _flags(_worst(sharp, CellResults.excess), lambda excess: excess == 0),
    )
    moderate = [cell for cell in cells if cell.key.theta == 0.3 and cell.key.n <= 40]
    distances = _worst(moderate, lambda cell, name: cell.values(name, "distance_to_truth"))
    yield _always(
        "Concentrated, θ = 0.3, n ≤ 40: FV, ACN and CSS all find the true centre",
        "all three do",
        _flags(distances, lambda distance: distance == 0),
    )
    yield _above(
        "Concentrated: SearchPi with A = 0 expands fewer nodes as θ grows",
        "mean log₁₀ of nodes at the least θ ≥ 1 over the greatest, at sizes with no stopped run",
        _mean(_node_savings(sharp, results.unbounded_search or "")),
        0,
    )


def _node_savings(cells: list[CellResults], method: str) -> Floats:
    thetas = [cell.key.theta or 0 for cell in cells if method in cell.rows]
    nodes = {(cell.key.n, cell.key.theta): cell.values(method, "nodes_expanded") for cell in cells}
    savings = []
    for n in {cell.key.n for cell in cells if cell.key.n > 1} if len(set(thetas)) > 1 else ():
        flat, sharp = nodes.get((n, min(thetas))), nodes.get((n, max(thetas)))
        if flat is not None and sharp is not None and len(flat) == len(sharp):
            saving = np.log10(flat / sharp)
            savings += [] if np.isnan(saving).any() else [saving]
    return pooled(savings)


def _near_uniform(cells: list[CellResults], setting: str) -> Iterator[Claim]:
    yield _css_is_best(cells, setting)
    yield _above(
        f"{setting}: CSS's lead over ACN grows with n",
        "mean ACN/CSS at the largest n less that at the smallest",
        _change_with_n(cells, "acn", rising=True),
        0,
    )
    yield _always(
        f"{setting}: the true centre is never optimal",
        "it is not",
        _flags(pooled([cell.excess(TRUTH) for cell in cells]), lambda excess: excess > 0),
    )
    for statement, method, reference, measure in (
        ("FV is cheaper than the true centre", TRUTH, "fv", "truth/FV"),
        ("FV loses to ACN", "fv", "acn", "FV/ACN"),
        ("BF-CSS improves on CSS", "css", "bf_css", "CSS/BF-CSS"),
    ):
        yield _above(
            f"{setting}: {statement}",
            f"mean {measure}",
            _mean(_ratios(cells, method, reference)),
            1,
        )
    yield _above(
        f"{setting}: cost ratios shrink toward 1 as n grows",
        "mean truth/CSS at the smallest n less that at the largest",
        _change_with_n(cells, TRUTH, rising=False),
        0,
    )
    yield _always(
        f"{setting}: a finished SearchPi never costs more than BF-CSS",
        "it does not",
        _flags(_ratios(cells, "searchpi", "bf_css"), lambda ratio: ratio <= 1 + 1e-9),
    )


def _random_q(cells: list[CellResults]) -> Iterator[Claim]:
    yield _css_is_best(cells, "Random Q")
    small = [cell for cell in cells if cell.key.n <= 14]
    best = pooled(
        [np.min([cell.ratios(name, "searchpi") for name in _HEURISTICS], axis=0) for cell in small]
    )
    yield _above(
        "Random Q, n ≤ 14: SearchPi improves on every heuristic",
        "mean cost of the best of FV, ACN and CSS over a finished SearchPi's",
        _mean(best),
        1,
    )
    yield _above(
        "Random Q, n > 14: BF-CSS improves on CSS by a few percent",
        "mean CSS/BF-CSS",
        _mean(_ratios([cell for cell in cells if cell.key.n > 14], "css", "bf_css")),
        1.01,
    )


def judge_claims(results: RunResults) -> list[Claim]:
    claims = list(_concentrated(results))
    for theta in (0.003, 0.03):
        cells = results.select("near_uniform", theta=theta, n_rankings=100)
        claims += _near_uniform(cells, f"Near-uniform, θ = {theta}")
    claims += _random_q(results.select("random_q"))
    papers = [
        cell
        for name in ("concentrated", "near_uniform", "random_q")
        for cell in results.select(name)
    ]
    seconds = _worst(papers, lambda cell, name: cell.values(name, "seconds"))
    claims.append(
        _always(
            "FV, ACN and CSS take under a second", "all three do", _flags(seconds, lambda s: s < 1)
        )
    )
    return claims
