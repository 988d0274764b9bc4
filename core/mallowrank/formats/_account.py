"""What the user asked of a reader, and the reader's account of what it did."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Label
from mallowrank.data._access import rankings_of
from mallowrank.data._ballots import Ballots, first_repeat
from mallowrank.data._labels import checked_items
from mallowrank.data._rankings import Rankings


@dataclass
class Reading:
    layout: str | None = None
    unranked: str = "ignore"
    better: str | None = None
    weight_column: str | None = None
    ignore_columns: Sequence[str] = ()
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    direction: str = "best first"
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def rankings(
        self,
        ballots: Ballots,
        items: Sequence[Label],
        weights: Floats | None,
        locate: Callable[[int], str],
    ) -> Rankings:
        """`locate` says where in the file a ballot stands."""
        labels = checked_items(items)
        if repeat := first_repeat(ballots, len(labels)):
            ballot, item = repeat
            raise InputError(f"{locate(ballot)}: item {labels[item]!r} is repeated in one ballot")
        if len(ballots.entries) == 0:
            raise InputError("there are no rankings")
        listing_any = np.diff(ballots.starts) > 0
        if self.layout != "preflib" and not listing_any.all():  # A footnote, or a skipped question.
            self.notes.append(f"{(~listing_any).sum():,} ballots that rank nothing are left out")
            ballots = ballots._replace(starts=np.unique(ballots.starts))
            weights = None if weights is None else weights[listing_any]
        return rankings_of(ballots, labels, weights, self.unranked)


def listing(names: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(repr(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
