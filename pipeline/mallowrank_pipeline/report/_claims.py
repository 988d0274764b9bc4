"""The claims of the paper's section 7, each judged from a run's rows."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from mallowrank._types import Floats
from mallowrank_pipeline.planning._plan import TRUTH
from mallowrank_pipeline.report._estimates import Estimate, mean_of, share_of
from mallowrank_pipeline.report._results import CellResults, RunResults, known, pooled

REPRODUCED, NOT_REPRODUCED, NOT_COVERED = "reproduced", "not reproduced", "not covered by this run"
INCONCLUSIVE = "inconclusive"
_HEURISTICS = ("fv", "acn", "css")


class Claim(NamedTuple):
    statement: str
    measure: str
    value: str
    interval: str
    instances: int
    verdict: str


def _judge(
    statement: str, measure: str, found: Estimate | None, judge: Callable[[Estimate], str]
) -> Claim:
    if found is None:
        return Claim(statement, measure, "", "", 0, NOT_COVERED)
    interval = f"{found.shown(found.low)} to {found.shown(found.high)}"
    return Claim(
        statement, measure, found.shown(found.value), interval, found.instances, judge(found)
    )


def _always(statement: str, measure: str, flags: Floats) -> Claim:
    return _judge(
        statement,
        f"share of instances where {measure}; must be 100%",
        share_of(flags),
        lambda e: REPRODUCED if e.value == 1 else NOT_REPRODUCED,
    )


def _above(statement: str, measure: str, found: Estimate | None, least: float) -> Claim:
    def judge(e: Estimate) -> str:
        return REPRODUCED if e.low > least else INCONCLUSIVE if e.high > least else NOT_REPRODUCED

    return _judge(statement, f"{measure}; interval must be above {least:g}", found, judge)


def _flags(values: Floats, test: Callable[[Floats], np.ndarray]) -> Floats:
    return np.where(np.isnan(values), np.nan, test(values))


def _worst(cells: list[CellResults], values: Callable[[CellResults, str], Floats]) -> Floats:
    return pooled([np.max([values(cell, name) for name in _HEURISTICS], axis=0) for cell in cells])


def _ratios(cells: list[CellResults], method: str, reference: str) -> Floats:
    return pooled([cell.ratios(method, reference) for cell in cells])


def _css_is_best(cells: list[CellResults], setting: str) -> Claim:
    rivals = [mean_of(_ratios(cells, name, "css")) for name in ("fv", "acn")]
    found = [rival for rival in rivals if rival]
    nearest = min(found, key=lambda rival: rival.low) if len(found) == 2 else None
    return _above(
        f"{setting}: CSS beats FV and ACN",
        "the smaller of mean FV/CSS and mean ACN/CSS",
        nearest,
        1,
    )


def _change_with_n(cells: list[CellResults], method: str, rising: bool) -> Estimate | None:
    sizes = [cell.key.n for cell in cells if len(known(cell.ratios(method, "css")))]
    if len(set(sizes)) < 2:
        return None
    ends = (max(sizes), min(sizes)) if rising else (min(sizes), max(sizes))
    return mean_of(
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
        "mean fall in log₁₀ nodes from the smallest θ ≥ 1 to the largest, among finished runs",
        mean_of(_node_savings(sharp, results.unbounded_search or "")),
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
        "mean ACN/CSS at the largest n minus that at the smallest",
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
            mean_of(_ratios(cells, method, reference)),
            1,
        )
    yield _above(
        f"{setting}: cost ratios shrink toward 1 as n grows",
        "mean truth/CSS at the smallest n minus that at the largest",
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
        "mean of the best heuristic's cost divided by that of a finished SearchPi",
        mean_of(best),
        1,
    )
    yield _above(
        "Random Q, n > 14: BF-CSS improves on CSS by a few percent",
        "mean CSS/BF-CSS",
        mean_of(_ratios([cell for cell in cells if cell.key.n > 14], "css", "bf_css")),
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
