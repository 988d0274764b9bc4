"""Drawing several methods' curves so that none hides another.

Where curves run together, they share the line: each gets one dash in turn. Symbols that would
cover each other are set side by side.
"""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Transform, offset_copy

from mallowrank._bridge import Floats
from mallowrank_pipeline.report.figures._style import Styles

# As shares of a panel's height.
_LINES_TOUCH = 0.012
_SYMBOLS_TOUCH = 0.03
# In points.
_DASH = 3.0
_SYMBOL_STEP = 3.5
_WIDEST_ROW = 17.0

Curves = dict[str, Floats]  # By method, with a value or NaN at each of the shared x.


def _heights(axes: Axes, values: Floats) -> Floats:
    """The values as heights, from 0 at the panel's foot to 1 at its top.

    The panel's limits must be set by now.
    """
    scale = axes.yaxis.get_transform()
    foot, top = scale.transform(np.array(axes.get_ylim()))
    return (scale.transform(values) - foot) / (top - foot)


def _bundles(heights: Curves, touch: float) -> list[list[str]]:
    bundles: list[list[str]] = []
    for method, own in heights.items():
        if np.isnan(own).all():
            continue
        for bundle in bundles:
            if np.allclose(own, heights[bundle[0]], rtol=0, atol=touch, equal_nan=True):
                bundle.append(method)
                break
        else:
            bundles.append([method])
    return bundles


def draw_lines(axes: Axes, xs: Floats, curves: Curves, styles: Styles, stretch: int = 1) -> None:
    """Draw the curves, with dashes that take turns where they run together.

    Curves are compared over `stretch` steps of x at a time.
    """
    heights = {method: _heights(axes, values) for method, values in curves.items()}
    paths = []
    colors = []
    dashes: list[Any] = []
    for start in range(0, len(xs) - 1, stretch):
        span = slice(start, start + stretch + 1)
        for bundle in _bundles({m: own[span] for m, own in heights.items()}, _LINES_TOUCH):
            for turn, method in enumerate(bundle):
                paths.append(np.column_stack([xs[span], curves[method][span]]))
                colors.append(styles[method]["color"])
                gap = _DASH * (len(bundle) - 1)
                dashes.append((turn * _DASH, (_DASH, gap)) if gap else "solid")
    if paths:
        axes.add_collection(LineCollection(paths, colors=colors, linestyles=dashes), autolim=False)


def side_by_side(axes: Axes, values: dict[str, float]) -> Iterator[tuple[str, Transform]]:
    """For each method that has a value at one x: the transform to draw its symbol with."""
    heights = {method: _heights(axes, np.array([value])) for method, value in values.items()}
    for bundle in _bundles(heights, _SYMBOLS_TOUCH):
        step = min(_SYMBOL_STEP, _WIDEST_ROW / len(bundle))
        for place, method in enumerate(bundle):
            shift = step * (place - (len(bundle) - 1) / 2)
            figure = cast(Figure, axes.get_figure())
            yield method, offset_copy(axes.transData, figure, shift, 0, "points")


def draw_dense_curves(axes: Axes, xs: Floats, curves: Curves, styles: Styles) -> None:
    """Draw curves over many values of x. Each gets a few symbols, at places of its own."""
    draw_lines(axes, xs, curves, styles, stretch=max(len(xs) // 6, 1))
    spacing = max(len(xs) // 3, 1)
    for at, (method, values) in enumerate(curves.items()):
        marked = slice((2 * at + 1) * spacing // (2 * len(curves)), None, spacing)
        axes.plot(xs[marked], values[marked], ls="", scalex=False, scaley=False, **styles[method])
