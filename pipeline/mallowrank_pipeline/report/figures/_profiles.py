"""The share of the instances that each method solves: within a margin, and with a proof in time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mallowrank._bridge import Floats
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.comparing._comparison import RegimeTables
from mallowrank_pipeline.report.comparing._measures import COST
from mallowrank_pipeline.report.figures import _style as style
from mallowrank_pipeline.report.figures._by_size import BEST
from mallowrank_pipeline.report.figures._lines import Curves, draw_dense_curves
from mallowrank_pipeline.report.figures._points import Values
from mallowrank_pipeline.report.figures._style import Drawing, Styles
from mallowrank_pipeline.report.rows._results import CellResults, known

_LINEAR_UP_TO = 0.1  # Percent. Beyond it the axis of margins is logarithmic.
_STEPS = 240


class Profile(NamedTuple):
    regime: RegimeTables
    limits: Floats
    shares: Curves  # In percent: of each method's instances, those with a value up to the limit.


def profile_figures(findings: Findings, styles: Styles) -> Iterator[Drawing]:
    tied = [regime.title for regime in findings.regimes if regime.whole.has_one_cost]
    margins = [
        margin_profile(regime) for regime in findings.regimes if not regime.whole.has_one_cost
    ]
    caption = (
        "The share of its instances that each method solves to within a margin: higher is better. "
        f"{BEST} A stopped run counts with the order that it gave, and a run without an order is "
        "never within the margin."
    )
    caption += style.left_out(tied, "every order found is a best one")
    draw = partial(_draw_margins, styles)
    yield from style.sheets(
        "profile", "Performance profile", caption, margins, draw, "instances (%)"
    )
    proofs = list(filter(None, map(proof_profile, findings.regimes)))
    caption = (
        "The share of its instances on which each method has proved its order optimal within a "
        f"time. Methods that proved nothing are left out. {style.COUNTING_CAPTION}"
    )
    draw = partial(_draw_proofs, styles)
    title = "Instances proved against time"
    yield from style.sheets("proved-time", title, caption, proofs, draw, "instances proved (%)")


def _samples(regime: RegimeTables, values: Values, method: str) -> Iterator[Floats]:
    return (known(values(piece, method)) for cell in regime.whole.cells for piece in cell.pieces())


def _extent(regime: RegimeTables, values: Values, methods: list[str]) -> tuple[float, float]:
    lowest = np.inf
    highest = 0.0
    for method in methods:
        for sample in _samples(regime, values, method):
            lowest = float(sample.min(initial=lowest))
            highest = float(sample.max(initial=highest, where=np.isfinite(sample)))
    return lowest, highest


def _profile(regime: RegimeTables, values: Values, methods: list[str], limits: Floats) -> Profile:
    shares: Curves = {}
    for method in methods:
        samples = _samples(regime, values, method)
        counts = sum(np.searchsorted(np.sort(sample), limits, side="right") for sample in samples)
        shares[method] = 100 * np.asarray(counts) / regime.whole.tallies[method].instances
    return Profile(regime, limits, shares)


def _margins(cell: CellResults, method: str) -> Floats:
    """The cost above the best in percent. Above a best cost of 0, no margin is enough."""
    excess = COST.losses(cell, method)
    return np.where((excess > 0) & (cell.best == 0), np.inf, COST.scale * excess)


def margin_profile(regime: RegimeTables) -> Profile:
    widest = max(1.0, 1.3 * _extent(regime, _margins, regime.methods)[1])
    linear = np.linspace(0, _LINEAR_UP_TO, _STEPS // 3, endpoint=False)
    limits = np.append(linear, np.geomspace(_LINEAR_UP_TO, widest, _STEPS - len(linear) + 1))
    return _profile(regime, _margins, regime.methods, limits)


def proof_profile(regime: RegimeTables) -> Profile | None:
    def seconds_to_proof(cell: CellResults, method: str) -> Floats:
        is_proved = regime.results.is_proved(cell, method)
        return np.where(is_proved, cell.values(method, "seconds"), np.nan)

    provers = [method for method, tally in regime.whole.tallies.items() if tally.proved]
    if not provers or regime.whole.instances < 2:
        return None
    quickest, slowest = _extent(regime, seconds_to_proof, provers)
    limits = np.geomspace(max(quickest, 1e-7) / 1.5, 1.5 * max(slowest, 1e-7), _STEPS + 1)
    return _profile(regime, seconds_to_proof, provers, limits)


def _draw_shares(styles: Styles, axes: Axes, profile: Profile, x_label: str) -> Styles:
    axes.set(title=style.panel_title([profile.regime.title]), xlabel=x_label, ylim=(-4, 104))
    draw_dense_curves(axes, profile.limits, profile.shares, styles)
    return {method: styles[method] for method in profile.shares}


def _draw_margins(styles: Styles, axes: Axes, profile: Profile) -> Styles:
    axes.set_xscale("symlog", linthresh=_LINEAR_UP_TO)
    axes.xaxis.set_major_formatter(lambda value, _: f"{value:,g}")
    axes.set_xlim(0, profile.limits[-1])
    return _draw_shares(styles, axes, profile, "cost above the best, at most (%)")


def _draw_proofs(styles: Styles, axes: Axes, profile: Profile) -> Styles:
    style.log_limits(axes, "x", profile.limits[0], profile.limits[-1])
    counting = style.mark_counting(axes, profile.regime.whole.counting_seconds)
    return _draw_shares(styles, axes, profile, "seconds, at most") | counting
