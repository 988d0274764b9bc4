"""Figures that need the proved optimum or the planted model, which the paper could not draw."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mallowrank._types import Floats
from mallowrank.display._style import short_label
from mallowrank_pipeline.report._results import FINISHED, LIMITED, CellResults, RunResults, pooled
from mallowrank_pipeline.report._style import (
    Drawing,
    Styles,
    method_legend,
    panels,
    plain_log_axis,
    style,
)

_LOOKS: dict[int, dict[str, Any]] = {FINISHED: {}, LIMITED: {"mfc": "white", "ls": ":"}}
_APART = (
    "Only instances with a proof count. Runs stopped at their budget are averaged apart, and "
    "drawn hollow."
)


def optimum_figures(results: RunResults) -> Iterator[Drawing]:
    regimes = {}
    for regime in results.regimes:
        cells = [cell for cell in results.select(regime) if not np.isnan(cell.optimum).all()]
        if cells and not any(cell.estimators for cell in cells):
            regimes[regime] = cells
    methods = _methods_in([cell for cells in regimes.values() for cell in cells], results)
    if regimes:
        yield _against_size(
            regimes,
            methods,
            "gap",
            "Gap to the proved optimum",
            "mean cost above the optimum (%)",
            np.mean,
        )
        yield _against_size(
            regimes,
            methods,
            "optimum-found",
            "How often each method finds the optimum",
            "instances at the optimum (%)",
            lambda excess: np.mean(excess == 0),
        )
        yield _against_time(regimes, methods)
    yield from _estimation_errors(results)


def _methods_in(cells: list[CellResults], results: RunResults) -> Styles:
    present = (name for name in results.methods if any(name in cell.rows for cell in cells))
    return {name: style(name, results.methods) for name in present}


def _excess(cells: list[CellResults], method: str, state: int) -> Floats:
    excess = pooled([cell.excess(method, (state,)) for cell in cells])
    return excess[np.isfinite(excess)]


def _from_zero(axes: Axes, least_top: float) -> None:
    top = max(axes.get_ylim()[1], least_top)
    axes.set_ylim(-0.03 * top, top)


def _against_size(
    regimes: dict[str, list[CellResults]],
    methods: Styles,
    name: str,
    title: str,
    label: str,
    statistic: Callable[[Floats], float],
) -> Drawing:
    figure, all_axes = panels(len(regimes))
    for axes, (regime, cells) in zip(all_axes, regimes.items(), strict=True):
        sizes = sorted({cell.key.n for cell in cells})
        for method in methods:
            for state, look in _LOOKS.items():
                by_size = [
                    _excess([c for c in cells if c.key.n == n], method, state) for n in sizes
                ]
                points = [
                    (n, 100 * statistic(v)) for n, v in zip(sizes, by_size, strict=True) if len(v)
                ]
                if points:
                    axes.plot(*zip(*points, strict=True), **methods[method], **look)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(title=short_label(regime), xlabel="items, n", ylabel=label)
        if not any(_excess(cells, method, state).any() for method in methods for state in _LOOKS):
            note = "every method is optimal\non every instance"
            axes.text(0.5, 0.5, note, transform=axes.transAxes, ha="center", color="0.4")
        _from_zero(axes, 0.1)
    method_legend(figure, methods, stopped=True)
    return Drawing(name, title, f"{_APART} Each size pools the regime's values of θ and N.", figure)


def _against_time(regimes: dict[str, list[CellResults]], methods: Styles) -> Drawing:
    figure, all_axes = panels(len(regimes))
    for axes, (regime, cells) in zip(all_axes, regimes.items(), strict=True):
        # One size, so that every method's point rests on the same kind of instance.
        largest = max(cell.key.n for cell in cells)
        cells = [cell for cell in cells if cell.key.n == largest or cell.key.file]
        for method in methods:
            for state, look in _LOOKS.items():
                excess = _excess(cells, method, state)
                seconds = [
                    cell.values(method, "seconds", (state,)) + 0 * cell.optimum for cell in cells
                ]
                if len(excess):
                    point = np.median(pooled(seconds)), 100 * excess.mean()
                    axes.plot(*point, **methods[method], **look, markersize=8)
        plain_log_axis(axes, "x")
        axes.set(
            title=short_label(regime) + ("" if cells[0].key.file else f", n = {largest}"),
            xlabel="median seconds",
            ylabel="mean cost above the optimum (%)",
        )
        _from_zero(axes, 0.1)
    method_legend(figure, methods, stopped=True)
    caption = f"At each regime's largest size with a proof. {_APART}"
    return Drawing("quality-time", "Quality against time", caption, figure)


def _estimation_errors(results: RunResults) -> Iterator[Drawing]:
    cells = [
        cell
        for cell in results.cells
        if cell.estimators and cell.key.n_rankings and not cell.key.file
    ]
    if not cells:
        return
    largest = max(cell.key.n for cell in cells)
    cells = [cell for cell in cells if cell.key.n == largest]
    counts = sorted({cell.key.n_rankings or 0 for cell in cells})
    methods = _methods_in(cells, results)
    figure, all_axes = panels(2)
    measures: tuple[tuple[str, Callable[[Floats], float], str], ...] = (
        ("distance_to_truth", np.mean, "mean Kendall distance to the true centre"),
        ("theta_error", np.median, "median error of θ"),
    )
    for axes, (column, statistic, label) in zip(all_axes, measures, strict=True):
        for method in methods:
            for state, look in _LOOKS.items():
                samples = [
                    pooled(
                        [
                            c.values(method, column, (state,))
                            for c in cells
                            if c.key.n_rankings == count
                        ]
                    )
                    for count in counts
                ]
                axes.plot(
                    counts,
                    [statistic(v) if len(v) else np.nan for v in samples],
                    **methods[method],
                    **look,
                )
        plain_log_axis(axes, "x")
        axes.set(title=f"n = {largest}", xlabel="rankings, N", ylabel=label)
        _from_zero(axes, 0.1)
    method_legend(
        figure, methods, stopped=any((c.state(m) == LIMITED).any() for c in cells for m in methods)
    )
    yield Drawing(
        "joint",
        "Recovering the generalized model",
        "An instance's error of θ is the median over positions of the absolute error, since an "
        "estimate can be infinite.",
        figure,
    )
