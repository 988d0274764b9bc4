"""Where a file is unclear: a short question, with the readings that its structure supports."""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mallowrank.base._errors import InputError
from mallowrank.data._access import weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import table_lines
from mallowrank.formats._options import Options
from mallowrank.formats._reading_log import ReadingLog, listing, shortened

Choice = Mapping[str, Any]  # Options to add to those of the user.
Attempt = Callable[[ReadingLog], tuple[Rankings | Pairwise, ReadingLog]]

EITHER_WAY: list[Choice] = [{"better": "higher"}, {"better": "lower"}]
LOWER_OR_HIGHER = EITHER_WAY[::-1]
RANKS_OR_ORDERS: list[Choice] = [{"layout": "ranks"}, {"layout": "orders"}]
# What may be open about any table, in the order in which it is asked.
QUESTIONS = {
    "voter_column": "Who judges?",
    "item_column": "What is ranked?",
    "value_column": "By which value?",
    "better": "Is a higher or a lower value better?",
}
_OTHER_SHAPES = (
    "If each row is a judge and each column an item, give --layout ranks or --layout scores. If "
    "each row is an item, give --layout leaderboard. For matches, give --layout pairs and "
    "--item-column A+B, with --winner-column or --value-column."
)
_SUM = "In long rows, --value-column A+B+C adds up several values."
_MATCH_FLAGS = (
    "  --item-column A+B       Which two columns name the sides?",
    "  --winner-column COLUMN  Which column tells who won?",
    "  --value-column A+B      Or which two hold the scores?",
    "If one column holds the winners and another the losers, give --winner-column and "
    "--loser-column.",
)
_MOST_TRIALS = 24
_MOST_OFFERS = 3
_ITEMS_SHOWN = 4
_COLUMNS_SHOWN = 20
_LONGEST_FLAGS = 400
_LONGEST_SAMPLE = 16
_FLAG_WIDTH = 24


class Column(NamedTuple):
    name: str  # As a flag would name it.
    distinct: int
    samples: list[str]


class Unclear(InputError):
    """What was seen, and the choices that might settle it, likeliest first.

    `open_roles` are the keys of `QUESTIONS` that the user could answer instead. On its way up, the
    doubt is given a way to describe its table, and the name of its group.
    """

    def __init__(
        self,
        seen: str,
        choices: Iterable[Choice] = (),
        open_roles: Iterable[str] = (),
        is_about_matches: bool = False,
    ) -> None:
        super().__init__(seen)
        self.choices = list(choices)
        self.open_roles = list(open_roles)
        self.is_about_matches = is_about_matches
        self.columns: Callable[[], list[Column]] = list
        self.group: str | None = None


class Offer(NamedTuple):
    options: Options
    words: str


class Question(InputError):
    """The message has several lines. The attributes let a terminal ask the same in turn."""

    flags_to_fill_in: Sequence[str] = ()  # The last lines of the message.
    options = Options()
    columns: Sequence[Column] = ()
    offers: Sequence[Offer] = ()
    open_roles: Sequence[str] = ()
    is_about_matches = False


def question(doubt: Unclear, options: Options, attempt: Attempt) -> Question:
    found = _plausible_readings(doubt, options, attempt)
    few = _few_of(found)
    offers = _previews(few, attempt)
    columns = doubt.columns()
    lines = [f"{doubt}.", *_column_lines(columns)]
    if offers:
        lines.append("It can be read with these flags:")
        lines += [f"({at}) `{o.options.flags()}`: {o.words}" for at, o in enumerate(offers, 1)]
        if len(few) < len(found):
            lines.append("Change --better for the other direction.")
    elif len(layouts := {reading.layout for reading in found} - {options.layout}) == 1:
        lines.append(f"Its structure suggests --layout {layouts.pop()}.")
    varying = _varying(found)
    # A question must leave the user a way on, even if none of its choices led to a reading.
    is_dead_end = bool(doubt.choices and columns) and not (offers or varying or doubt.open_roles)
    roles = [role for role in QUESTIONS if is_dead_end or role in (*doubt.open_roles, *varying)]
    roles = [role for role in roles if getattr(options, role) is None]
    blanks = []
    if doubt.is_about_matches and (doubt.open_roles or not offers):
        blanks = list(_MATCH_FLAGS)
    elif doubt.open_roles or not offers:
        blanks = _lines_to_fill_in(roles, {} if offers else varying)
    if blanks:
        blanks.insert(0, "Or fill in these flags:" if offers else "Fill in these flags:")
    asked = Question("\n".join([*lines, *blanks]).rstrip())
    asked.flags_to_fill_in = blanks
    asked.options = options
    asked.columns = columns
    asked.offers = offers
    asked.open_roles = roles
    asked.is_about_matches = doubt.is_about_matches
    return asked


def _plausible_readings(doubt: Unclear, options: Options, attempt: Attempt) -> list[Options]:
    """Those that pass a wary trial. A choice that leaves more unclear is followed on."""
    waiting = deque(options.plus(choice) for choice in doubt.choices)
    tried = {options}
    found: dict[str, Options] = {}
    while waiting and len(tried) <= _MOST_TRIALS:
        stated = waiting.popleft()
        if stated in tried:
            continue
        tried.add(stated)
        try:
            data, log = attempt(ReadingLog(stated, is_trial=True, is_brief=True))
        except Unclear as further:
            waiting.extendleft(stated.plus(choice) for choice in reversed(further.choices))
        except InputError:
            continue
        else:
            if len(data.items) > 1 and len(stated.flags()) <= _LONGEST_FLAGS:
                found.setdefault(_in_words(data, log), stated)
    return list(found.values())


def _few_of(readings: list[Options]) -> list[Options]:
    """All, or those of one direction, or none: one picked from many would likely be wrong."""
    if len(readings) <= _MOST_OFFERS:
        return readings
    undirected: dict[Options, Options] = {}
    for reading in readings:
        undirected.setdefault(replace(reading, better=None), reading)
    return list(undirected.values()) if len(undirected) <= _MOST_OFFERS else []


def _previews(readings: list[Options], attempt: Attempt) -> list[Offer]:
    """Each is read just as it would be if the user gave its flags."""
    offers: dict[str, Offer] = {}
    for options in readings:
        try:
            words = _in_words(*attempt(ReadingLog(options, is_brief=True)))
        except InputError:
            continue
        offers.setdefault(words, Offer(options, words))
    return list(offers.values())


def _varying(readings: list[Options]) -> dict[str, list[str]]:
    """The options in which the readings differ, each with its values."""
    varying = {}
    for name in vars(Options()):
        values = list(dict.fromkeys(getattr(reading, name) for reading in readings))
        if len(values) > 1:
            words = (word for value in values for word in _as_tuple(value) if word)
            varying[name] = list(dict.fromkeys(words))
    return varying


def _as_tuple(value: Any) -> tuple[Any, ...]:
    return value if isinstance(value, tuple) else (value,)


def _column_lines(columns: Sequence[Column]) -> list[str]:
    if not columns:
        return []
    shown = columns[:_COLUMNS_SHOWN]
    table: dict[str, Sequence[object]] = {
        "no.": range(1, len(shown) + 1),
        "column": [shortened(column.name) for column in shown],
        "distinct": [f"{column.distinct:,}" for column in shown],
        "samples": [", ".join(shortened(w, _LONGEST_SAMPLE) for w in c.samples) for c in shown],
    }
    lines = list(table_lines(table, ("column", "samples")))
    if len(columns) > len(shown):
        lines.append(f"and {len(columns) - len(shown):,} more columns")
    return ["", *(f"  {line}" for line in lines), ""]


def _lines_to_fill_in(roles: list[str], varying: dict[str, list[str]]) -> list[str]:
    lines = [_line_for(name, varying.get(name, [])) for name in dict.fromkeys([*roles, *varying])]
    if len(varying.get("value_column", ())) > 1:
        lines.append(_SUM)
    if "voter_column" in roles and "item_column" in roles:
        lines.append(_OTHER_SHAPES)
    return lines


def _line_for(option: str, likely: list[str]) -> str:
    if option == "better":
        return f"  {'--better higher|lower':{_FLAG_WIDTH}}{QUESTIONS[option]}"
    flag = f"{Options.flag(option)} {'COLUMN' if option in QUESTIONS else '...'}"
    line = f"  {flag:{_FLAG_WIDTH}}{QUESTIONS.get(option, '')}".rstrip()
    return f"{line}  Perhaps {listing(likely)}." if likely else line


def _in_words(data: Rankings | Pairwise, log: ReadingLog) -> str:
    options = log.options
    parts = [log.shape, log.direction]
    if options.sheet:
        parts.append(f"in sheet {options.sheet!r}")
    if options.where:
        parts.append(f"where {listing(options.where, 3)}")
    if options.blanks:
        parts.append(f"with {listing(options.blanks)} as blank")
    if options.tie_mark:
        parts.append(f"with {options.tie_mark!r} for ties")
    if options.decimal:
        parts.append(f"with {options.decimal!r} as the decimal mark")
    if log.left_out:
        parts.append(f"without {listing(log.left_out, 3)}")
    # Wins less losses show the direction of a reading without a search.
    order = weights_of(data).by_net_wins()
    items = listing([data.items[at] for at in order], _ITEMS_SHOWN)
    return f"{', '.join(filter(None, parts))}. Items: {items}"
