import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from made_up import regime_of, simulated
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.figures import RC, all_figures, is_figure_name
from mallowrank_pipeline.report.figures._lines import draw_lines
from mallowrank_pipeline.report.figures._points import Point, median
from mallowrank_pipeline.report.figures._style import COLUMN_WIDTH, PAGE_WIDTH, panels, styles_of
from mallowrank_pipeline.report.figures._trade_off import TradeOff


def test_no_line_hides_another():
    styles = styles_of(["exact", "local_search", "acn"])
    with rc_context(RC):
        figure, (axes,) = panels(1)
        axes.set(xlim=(0, 1), ylim=(-1, 1))
        axes.axis("off")
        draw_lines(axes, np.array([0.0, 1.0]), dict.fromkeys(styles, np.zeros(2)), styles)
        figure.set_dpi(200)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[..., :3] / 255
    counts = [(np.abs(pixels - to_rgb(s["color"])) < 0.02).all(-1).sum() for s in styles.values()]
    assert 0 < 0.8 * max(counts) < min(counts)


def drawn(cells):
    regime = regime_of(cells)
    with rc_context(RC):
        return {each.name: each for each in all_figures(Findings(regime.results, [regime]))}


def test_a_figure_is_drawn_only_where_it_has_something_to_show():
    assert drawn([simulated({"a": [1] * 6, "b": [1] * 6}, n) for n in (5, 9)]) == {}
    figures = drawn([simulated({"a": [1] * 6, "b": [2] * 6}, n) for n in (5, 9)])
    assert figures.keys() == {"gap", "optimum-found", "profile", "quality-time"}
    assert all(map(is_figure_name, figures))
    assert {each.figure.get_figwidth() for each in figures.values()} <= {COLUMN_WIDTH, PAGE_WIDTH}


def test_unsolved_instances_leave_a_cross_and_no_point():
    cells = [
        simulated({"a": [2] * 6, "b": [1] * 5 + [last]}, n) for n, last in ((5, 1), (9, np.inf))
    ]
    (axes,) = drawn(cells)["gap"].figure.axes
    look = styles_of(["a", "b"])["b"]
    own = [line for line in axes.lines if line.get_color() == look["color"]]
    assert [(line.get_marker(), *line.get_xdata()) for line in own] == [
        (look["marker"], 5),
        ("x", 9),
    ]


def test_the_front_holds_the_methods_that_no_other_beats_on_both():
    places = {"a": (1, 5), "b": (2, 6), "c": (3, 2), "d": (3, 3), "e": (9, 2), "f": (0, np.inf)}
    times, costs = (
        {name: Point(*[place[at]] * 3, False) for name, place in places.items()} for at in (0, 1)
    )
    assert TradeOff(None, times, costs).front == ["a", "c"]


@pytest.mark.parametrize("size", [6, 10, 100])
def test_the_interval_of_a_median_covers_it(size):
    samples = np.random.default_rng(0).lognormal(0, 2, (2000, size))
    covered = [low <= 1 <= high for _, low, high in map(median, samples)]
    assert 0.94 < np.mean(covered) < 0.99
