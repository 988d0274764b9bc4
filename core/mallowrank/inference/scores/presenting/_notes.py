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
_NOTABLE_IDLENESS = 0.25
_NOTABLE_LIKENESS = 0.6
_NOTABLE_OVERLAP = 1.05
_NOTABLE_DISAGREEMENT = 0.2  # Of the items.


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


def on_idle(share: float) -> list[str]:
    """A note if a large `share` of the items have no game in the last quarter of the time."""
    if share <= _NOTABLE_IDLENESS:
        return []
    return [
        f"{share:.0%} of the items have not played in the last quarter of the time. Their scores "
        "are carried forward from their last game, and link the early items to the late ones, so "
        "the intervals may be too narrow."
    ]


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


def on_repeats(overlap: float, judges_overlap: float, repeated_rows: int) -> list[str]:
    """Notes on games that agree or repeat more than chance allows.

    `overlap` is that within meetings, and `repeated_rows` equal an earlier one.
    """
    notes = []
    if overlap > _NOTABLE_OVERLAP * judges_overlap:
        notes.append(
            "Games between the same two sides agree more than their scores explain, so it takes "
            f"{overlap:,.1f} of them to count as one independent game."
        )
    if repeated_rows:
        notes.append(
            f"Rows repeat more often than chance allows: {repeated_rows:,} repeat an earlier row "
            "exactly. Check whether some games were listed more than once."
        )
    return notes


def on_disagreement(share: float) -> list[str]:
    if share <= _NOTABLE_DISAGREEMENT:
        return []
    return [
        f"For {share:.0%} of the items, the score and that of a plain fit of Bradley–Terry differ "
        "by more than their intervals allow. So the scores rest on what this model adds, and may "
        'be wrong. Compare them with --model plain, or model="plain" in Python.'
    ]


def on_like_opponents(likeness: float) -> list[str]:
    """A note if items mostly meet their equals.

    `likeness` is the correlation of the two sides' scores.
    """
    if likeness <= _NOTABLE_LIKENESS:
        return []
    return [
        "Items mostly meet others of about their own strength. If their earlier results chose "
        "their opponents, as with a rating or in a Swiss tournament, the scores may be spread too "
        "widely, and the intervals may be too narrow."
    ]


def on_plain(has_times: bool, is_finite: bool) -> list[str]:
    notes = []
    if has_times:
        notes.append("The plain model has no drift, so early games count as much as late ones.")
    if not is_finite:
        notes.append(
            "Some items never lost to the rest, or never beat them, so no finite scores have the "
            "most likelihood. How far apart those items stand is set by a wide prior."
        )
    return notes
