"""Where a file is unclear: a short question, with the readings that its structure supports."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mallowrank._errors import InputError
from mallowrank.data._access import weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import table_lines
from mallowrank.formats._options import Options
from mallowrank.formats._reading_log import ReadingLog, listing, shortened

Choice = Mapping[str, Any]  # Options to add to those of the user.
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
_MOST_TRIALS, _MOST_OFFERS, _ITEMS_SHOWN, _COLUMNS_SHOWN = 24, 3, 4, 20
_LONGEST_FLAGS = 400


class Unclear(InputError):
    """What was seen, and the choices that might settle it, likeliest first.

    `open_roles` are the keys of `QUESTIONS` that the user could answer instead.
    """

    def __init__(
        self, seen: str, choices: Iterable[Choice] = (), open_roles: Iterable[str] = ()
    ) -> None:
        super().__init__(seen)
        self.choices, self.open_roles = list(choices), list(open_roles)


class Column(NamedTuple):
    name: str  # As a flag would name it.
    distinct: int
    samples: list[str]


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


def question(
    doubt: Unclear,
    options: Options,
    attempt: Callable[[ReadingLog], Rankings | Pairwise],
    columns: Sequence[Column],
) -> Question:
    """Readings are offered only if there are few. One picked from many would likely be wrong."""
    found = _readings(doubt, options, attempt)
    undirected = {replace(offer.options, better=None): offer for offer in reversed(found)}
    offers = found if len(found) <= _MOST_OFFERS else list(reversed(undirected.values()))
    offers = offers if len(offers) <= _MOST_OFFERS else []
    varying = _varying([offer.options for offer in found])
    # A question must leave the user a way on, even if none of its choices led to a reading.
    is_dead_end = bool(doubt.choices and columns) and not (found or doubt.open_roles)
    roles = [role for role in QUESTIONS if is_dead_end or role in (*doubt.open_roles, *varying)]
    roles = [role for role in roles if getattr(options, role) is None]
    lines = [f"{doubt}.", *_column_lines(columns)]
    if offers:
        lines.append("It can be read with these flags:")
        lines += [f"({at}) `{o.options.flags()}`: {o.words}" for at, o in enumerate(offers, 1)]
        lines += ["Change --better for the other direction."] * (len(offers) < len(found))
    elif (
        found and len(layouts := {offer.options.layout for offer in found} - {options.layout}) == 1
    ):
        lines.append(f"Its structure suggests --layout {layouts.pop()}.")
    blanks = _lines_to_fill_in(roles, {} if offers else varying, bool(offers))
    blanks = blanks if doubt.open_roles or not offers else []
    asked = Question("\n".join([*lines, *blanks]).rstrip())
    asked.flags_to_fill_in, asked.options = blanks, options
    asked.columns, asked.offers, asked.open_roles = columns, offers, roles
    return asked


def _readings(
    doubt: Unclear, options: Options, attempt: Callable[[ReadingLog], Rankings | Pairwise]
) -> list[Offer]:
    """Each was built. A choice that leaves more unclear is followed on, so flags are complete."""
    waiting, tried = deque(options.plus(choice) for choice in doubt.choices), {options}
    found: dict[str, Options] = {}
    while waiting and len(tried) <= _MOST_TRIALS:
        if (stated := waiting.popleft()) in tried:
            continue
        tried.add(stated)
        log = ReadingLog(stated, is_trial=True)
        try:
            data = attempt(log)
        except Unclear as further:
            waiting.extendleft(stated.plus(choice) for choice in reversed(further.choices))
        except InputError:
            continue
        else:
            if len(data.items) > 1 and len(stated.flags()) <= _LONGEST_FLAGS:
                found.setdefault(_in_words(log, data), stated)
    return [Offer(stated, words) for words, stated in found.items()]


def _varying(readings: list[Options]) -> dict[str, list[str]]:
    """The options in which the readings differ, each with its values."""
    values: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for reading in readings:
        for name, value in vars(reading).items():
            values[name].update(dict.fromkeys(value if isinstance(value, tuple) else [value]))
    differing = (name for name in values if len({getattr(r, name) for r in readings}) > 1)
    return {name: list(filter(None, values[name])) for name in differing}


def _column_lines(columns: Sequence[Column]) -> list[str]:
    shown = columns[:_COLUMNS_SHOWN]
    table: dict[str, Sequence[object]] = {
        "no.": range(1, len(shown) + 1),
        "column": [shortened(column.name) for column in shown],
        "distinct": [f"{column.distinct:,}" for column in shown],
        "samples": [", ".join(shortened(word, 16) for word in c.samples) for c in shown],
    }
    more = [f"and {len(columns) - len(shown):,} more columns"] * (len(columns) > len(shown))
    lines = [*table_lines(table, ("column", "samples")), *more]
    return ["", *(f"  {line}" for line in lines), ""] if columns else []


def _lines_to_fill_in(roles: list[str], varying: dict[str, list[str]], is_extra: bool) -> list[str]:
    lines = []
    for name in dict.fromkeys([*roles, *varying]):
        blank = "higher|lower" if name == "better" else "COLUMN" if name in QUESTIONS else "..."
        likely = f"  Perhaps {listing(varying[name])}." if varying.get(name) else ""
        text = f"{Options.flag(name)} {blank}".ljust(24) + QUESTIONS.get(name, "")
        lines.append(f"  {text.rstrip()}{likely * (name != 'better')}")
    lines += [_OTHER_SHAPES] * ("voter_column" in roles and "item_column" in roles)
    return ["Or fill in these flags:" if is_extra else "Fill in these flags:", *lines] * bool(lines)


def _in_words(log: ReadingLog, data: Rankings | Pairwise) -> str:
    options = log.options
    parts = [log.shape, log.direction]
    parts += [f"in sheet {options.sheet!r}"] if options.sheet else []
    parts += [f"where {listing(options.where, 3)}"] if options.where else []
    parts += [f"with {listing(options.blanks)} as blank"] if options.blanks else []
    parts += [f"with {options.tie_mark!r} for ties"] if options.tie_mark else []
    parts += [f"with {options.decimal!r} as the decimal mark"] if options.decimal else []
    parts += [f"without {listing(log.left_out, 3)}"] if log.left_out else []
    # Wins less losses show the direction of a reading without a search.
    order = weights_of(data).by_net_wins()
    return f"{', '.join(parts)}. Items: {listing([data.items[at] for at in order], _ITEMS_SHOWN)}"
