"""Dates as people and programs write them, as days since 1970. A time zone is ignored."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, Literal

import numpy as np

from mallowrank.base._types import Floats

_EPOCH = datetime(1970, 1, 1)
_SECONDS_PER_DAY = 86_400
_CLOCK = re.compile(
    r"[ T,]+(?:at )?(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([AP]M)?(?: ?[A-Z]*[-+\d:]*)$", re.I
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", re.I)
_SEPARATORS = re.compile(r"(?:(?<=\d)(?:st|nd|rd|th))?[-./, ]+")
# Each is tried after the separators have become spaces.
_PLAIN = ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_DAY_FIRST = ("%d %m %Y", "%d %m %y")
_MONTH_FIRST = ("%m %d %Y", "%m %d %y")
_MONTH = re.compile(r"(\d{4})-(0[1-9]|1[0-2])")


class TwoWayDates(ValueError):
    """The error for dates that all fit both with the day first and with the month first."""

    def __init__(self, word: str, if_day_first: Floats) -> None:
        super().__init__(
            f"{word!r} may have the day or the month first, and no other date shows which: write "
            "the dates as YYYY-MM-DD"
        )
        self.if_day_first = if_day_first


def days_of(words: Sequence[str]) -> Floats:
    """Each word's date in days, or NaN. All the words share one order of day and month."""
    days = np.array([_iso_days(word) for word in words], dtype=np.float64)
    others = np.flatnonzero(np.isnan(days)).tolist()
    if others:
        days[others] = _written_days([words[at] for at in others])
    return days


def as_moments(days: Floats) -> Any:
    """Turn days since 1970 into NumPy's datetime64, rounded to the millisecond."""
    return np.rint(days * _SECONDS_PER_DAY * 1000).astype("datetime64[ms]").astype("datetime64[us]")


def period(text: str) -> tuple[float, float] | None:
    """The first day of a year, month or day, and the first one after it. A moment is both."""
    if re.fullmatch(r"[1-9]\d{3}", text):
        return _calendar_period(text, "Y")
    if _MONTH.fullmatch(text):
        return _calendar_period(text, "M")
    first = float(days_of([text])[0])
    if np.isnan(first):
        return None
    return (first, first) if ":" in text else (first, first + 1)


def _calendar_period(text: str, unit: Literal["Y", "M"]) -> tuple[float, float]:
    start = np.datetime64(text, unit)
    ends = np.array([start, start + np.timedelta64(1, unit)])
    first, after = ends.astype("datetime64[D]").astype(np.int64).tolist()
    return first, after


def _in_days(moment: datetime) -> float:
    return (moment.replace(tzinfo=None) - _EPOCH).total_seconds() / _SECONDS_PER_DAY


def _iso_days(word: str) -> float:
    try:
        return _in_days(datetime.fromisoformat(f"{word}-01" if _MONTH.fullmatch(word) else word))
    except ValueError:
        return np.nan


def _written_days(words: list[str]) -> Floats:
    dates = [_CLOCK.sub("", _WEEKDAY.sub("", word)) for word in words]
    day_first = _each_parsed(dates, _PLAIN + _DAY_FIRST)
    month_first = _each_parsed(dates, _PLAIN + _MONTH_FIRST)
    lead = int(np.isnan(month_first).sum() - np.isnan(day_first).sum())
    differing = np.flatnonzero(np.abs(day_first - month_first) > 0)
    # Where dots separate the numbers, custom puts the day first.
    if lead == 0 and len(differing) and "." not in dates[differing[0]]:
        raise TwoWayDates(words[differing[0]], day_first)
    days = day_first if lead >= 0 else month_first
    return days + np.array([_time_of_day(word) for word in words])


def _each_parsed(dates: list[str], formats: tuple[str, ...]) -> Floats:
    distinct = list(set(dates))
    days = dict(zip(distinct, map(partial(_parsed, formats), distinct), strict=True))
    return np.array([days[date] for date in dates], dtype=np.float64)


def _parsed(formats: tuple[str, ...], date: str) -> float:
    spaced = _SEPARATORS.sub(" ", date)
    if spaced.count(" ") == 2:  # This spares most other text the slow attempts.
        for form in formats:
            with suppress(ValueError):
                return _in_days(datetime.strptime(spaced, form))
    return np.nan


def _time_of_day(word: str) -> float:
    clock = _CLOCK.search(word)
    if not clock:
        return 0.0
    hours = int(clock[1])
    if clock[4]:
        hours = hours % 12 + (12 if clock[4].upper() == "PM" else 0)
    return (3600 * hours + 60 * int(clock[2]) + float(clock[3] or 0)) / _SECONDS_PER_DAY
