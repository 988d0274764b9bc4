"""What a reader of an estimate should know. Each function gives one note, or none."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mallowrank.base._types import Floats, Label
from mallowrank.display._stops import STOPPERS
from mallowrank.inference.scores._belief import Belief

_NOTABLE_GAIN = 0.1  # The spread of what activity adds, over that of the scores.
_STRAYS_NAMED = 3
_FEW_CLUSTERS = 10


def on_stop(stopped: str | None) -> list[str]:
    if not stopped:
        return []
    return [
        f"The work was stopped early by {STOPPERS[stopped]}, so the scores are rough and the "
        "intervals may be too narrow."
    ]


def on_strays(strays: Sequence[Label], comparisons: float) -> list[str]:
    if not strays:
        return []
    names = ", ".join(map(str, strays[:_STRAYS_NAMED]))
    if len(strays) > _STRAYS_NAMED:
        names += f" and {len(strays) - _STRAYS_NAMED:,} more"
    return [
        f"Some strays never meet the main group: {names}. Comparisons among them: "
        f"{comparisons:,.6g}. Positions count within the main group. The strays are listed after "
        "it, though the data does not say where they belong."
    ]


def on_activity(belief: Belief, comparisons: Floats) -> list[str]:
    gains = belief.activity_gains
    if not gains.std() > max(_NOTABLE_GAIN * float(belief.scores.std()), 1e-9):
        return []
    is_rewarded = gains @ (np.log1p(comparisons) - np.log1p(comparisons).mean()) > 0
    do, raises = ("better", "raises") if is_rewarded else ("worse", "lowers")
    return [
        f"Items that appear more often do {do} here, so frequent play {raises} a score. To judge "
        "by results alone, use --no-activity, or activity=False in Python."
    ]


def on_drift(last_time: Any) -> list[str]:
    if isinstance(last_time, np.datetime64):
        shown = str(np.datetime_as_string(last_time, "D"))
    else:
        shown = f"time {last_time:.15g}"
    return [f"The scores drift, and are those at the last game ({shown})."]


def on_overlap(overlap: float | None, judges: int) -> list[str]:
    if overlap is None:
        return [
            "No item has games with two different judges, so it cannot be measured how far one "
            "judge's games go together. They are taken as independent, which may make the "
            "intervals far too narrow."
        ]
    note = (
        f"The games have {judges:,} judges. One judge's games may go together: here it takes "
        f"{overlap:.1f} of them to count as one independent game."
    )
    if judges < _FEW_CLUSTERS:
        note += " From so few judges that figure is rough, and the intervals may be too narrow."
    return [note]
