"""Refusals that offer readings. Each was built, and passed the checks."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank.data._access import weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats._options import Options
from mallowrank.formats._reading_log import ReadingLog, listing

Choice = Mapping[str, Any]  # Options to add to those of the user.
_MOST_TRIALS, _MOST_OFFERS, _ITEMS_SHOWN = 40, 8, 4


class Unclear(InputError):
    """What was seen, and the choices that might settle it, likeliest first."""

    def __init__(self, seen: str, choices: Iterable[Choice] = ()) -> None:
        super().__init__(seen)
        self.choices = list(choices)


def question(
    doubt: Unclear, options: Options, attempt: Callable[[ReadingLog], Rankings | Pairwise]
) -> str:
    """A choice that leaves something else unclear is followed on, so that flags are complete."""
    waiting = deque(options.plus(choice) for choice in doubt.choices)
    tried, failures = {options}, []
    offers: dict[str, str] = {}
    while waiting and len(tried) <= _MOST_TRIALS and len(offers) < _MOST_OFFERS:
        stated = waiting.popleft()
        if stated in tried:
            continue
        tried.add(stated)
        log = ReadingLog(stated, is_trial=True)
        try:
            data = attempt(log)
        except Unclear as further:
            waiting.extendleft(stated.plus(choice) for choice in reversed(further.choices))
        except InputError as error:
            failures.append(error)
        else:
            if len(data.items) > 1:
                offers.setdefault(_in_words(log, data), stated.flags())
    if offers:
        # On one line, since the commands escape whatever control characters an error holds.
        listed = (
            f"({at}) `{flags}`: {words}" for at, (words, flags) in enumerate(offers.items(), 1)
        )
        return f"{doubt}. It can be read with these flags: {'.  '.join(listed)}"
    if failures:
        return f"{doubt}. No reading that was tried fits; the likeliest stops at: {failures[0]}"
    return str(doubt)


def _in_words(log: ReadingLog, data: Rankings | Pairwise) -> str:
    options = log.options
    parts = [log.shape, log.direction]
    parts += [f"in sheet {options.sheet!r}"] if options.sheet else []
    parts += [f"where {condition}" for condition in options.where]
    parts += [f"with {listing(options.blanks)} as blank"] if options.blanks else []
    parts += [f"with {options.decimal!r} as the decimal mark"] if options.decimal else []
    parts += [f"without {listing(log.left_out, 4)}"] if log.left_out else []
    return f"{', '.join(parts)}. Items: {listing(_leading_items(data), _ITEMS_SHOWN)}"


def _leading_items(data: Rankings | Pairwise) -> list[object]:
    """By wins less losses, which shows the direction of a reading without a search."""
    order = np.argsort(-weights_of(data).net_wins(), kind="stable")
    return [data.items[at] for at in order]
