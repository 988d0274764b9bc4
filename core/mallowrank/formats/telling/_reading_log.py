"""What a reader did and skipped, which becomes the `Read` line and the warnings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints, Label
from mallowrank.data._access import ballots_of, rankings_of, stated_judges
from mallowrank.data._ballots import Ballots, first_repeat
from mallowrank.data._labels import checked_items
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._options import Options
from mallowrank.formats.telling._examples import of_ballot


class Account(str):
    """The `Read` line, which is the `reading` of the data, with what the commands add to it."""

    example = ""  # One row in words.
    flags = ""  # They give the same data.
    rule = ""  # It chose those flags.


@dataclass
class ReadingLog:
    options: Options  # The user's.
    is_trial: bool = False  # Of a reading that may be offered to the user, if nothing is odd.
    is_brief: bool = False  # The first rows of a large table are enough.

    flags: Options | None = None  # The user's, as detection has completed them.
    rule: str = ""
    assumptions: Sequence[str] = ()  # The rule's warnings, which go wherever its flags go.
    example: str = ""
    is_from_runs: bool = False
    layout: str = ""
    shape: str = ""  # The reading in words.
    direction: str = "best first"
    puts_unranked_last: bool = False  # The file itself says so.
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_wary(self) -> bool:
        """Whether weak signs of a wrong reading count. A stated layout outweighs them."""
        return self.is_trial or self.options.layout is None

    def blank_copy(self, options: Options | None = None) -> "ReadingLog":
        return ReadingLog(options or self.options, self.is_trial, self.is_brief)

    def count(self, number: int | np.integer, what: str) -> None:
        if number:
            self.notes.append(f"{what}: {number:,}")

    def rankings(
        self,
        ballots: Ballots,
        items: Sequence[Label],
        weights: Floats | None,
        locate: Callable[[int], str],
        judges: Floats | None = None,
    ) -> Rankings:
        """Build rankings. For each ballot, `locate` gives its place and `judges` its voters."""
        labels = checked_items(items)
        if repeat := first_repeat(ballots, len(labels)):
            ballot, item = repeat
            raise InputError(f"{locate(ballot)}: item {labels[item]!r} is repeated in one ballot")
        if len(ballots.entries) == 0:
            raise InputError("there are no rankings")
        listing_any = np.diff(ballots.starts) > 0
        numbers: Ints | range = range(len(listing_any))
        # Where the file puts the unranked last, an empty ballot ties every item. Elsewhere it is a
        # footnote, or a skipped question.
        if not (self.layout == "preflib" or self.puts_unranked_last or listing_any.all()):
            empty = (~listing_any).sum() if judges is None else judges[~listing_any].sum()
            self.notes.append(f"{empty:,.15g} ballots that rank nothing are left out")
            ballots = ballots._replace(starts=np.unique(ballots.starts))
            numbers = np.flatnonzero(listing_any)
            weights, judges = (None if x is None else x[listing_any] for x in (weights, judges))
        unranked = "bottom" if self.puts_unranked_last else self.options.unranked
        data = rankings_of(ballots, labels, weights, unranked, judges)
        self.example = of_ballot(data, lambda ballot: locate(int(numbers[ballot])))
        return data

    def account(self, data: Rankings | Pairwise) -> Account:
        account = Account(self._line(data))
        account.example = self.example
        account.flags = (self.flags or self.options).flags()
        account.rule = self.rule
        return account

    def _line(self, data: Rankings | Pairwise) -> str:
        sizes = f"{len(data.items):,} items, pairwise weights"
        notes = list(self.notes)
        if isinstance(data, Rankings):
            stated = stated_judges(data)
            counts = data.weights if stated is None else stated
            total = float(counts.sum())
            noun = "ranking" if total == 1 else "rankings"
            sizes = f"{len(data.items):,} items, {total:,.15g} {noun}"
            if stated is not None:
                sizes += f" of total weight {data.weights.sum():,.15g}"
            elif total != len(data):
                sizes += f" in {len(data):,} weighted rows"
            partial = float(counts[ballots_of(data).lengths < len(data.items)].sum())
            if partial and data.unranked == "ignore":
                notes.append(
                    f"{partial:,.15g} rankings leave items unranked, and these are ignored "
                    "(--unranked bottom puts them last)"
                )
            elif partial:
                notes.append(f"unranked items are put last in {partial:,.15g} rankings")
        if self.left_out:
            notes.insert(0, f"columns left out: {listing(self.left_out)}")
        return "; ".join([f"layout {self.layout}, {sizes}, {self.direction}", *notes])


def shortened(text: str, most: int = 40) -> str:
    """Cut a long text in the middle, since long headers often differ only at their end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def listing(names: Sequence[object], most: int = 6) -> str:
    shown = ", ".join(repr(shortened(n) if isinstance(n, str) else n) for n in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
