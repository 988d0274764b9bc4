"""How well the estimators recover a planted model."""

from collections.abc import Callable, Iterator

import numpy as np

from mallowrank._types import Floats
from mallowrank_pipeline.report._results import RunResults, pooled
from mallowrank_pipeline.report._style import (
    LOOKS,
    Drawing,
    from_zero,
    method_legend,
    methods_in,
    panels,
    plain_log_axis,
)


def estimation_figure(results: RunResults) -> Iterator[Drawing]:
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
    methods = methods_in(cells, results)
    figure, all_axes = panels(2)
    measures: tuple[tuple[str, Callable[[Floats], float], str], ...] = (
        ("distance_to_truth", np.mean, "mean Kendall distance to the true centre"),
        ("theta_error", np.median, "median error of θ"),
    )
    for axes, (column, statistic, label) in zip(all_axes, measures, strict=True):
        for method in methods:
            for state, look in LOOKS.items():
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
        from_zero(axes, 0.1)
    method_legend(figure, methods)
    yield Drawing(
        "joint",
        "Recovering the generalized model",
        "An instance's error of θ is the median over positions of the absolute error, since an "
        "estimate can be infinite.",
        figure,
    )
