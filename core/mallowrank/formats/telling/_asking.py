"""Where a file is unclear: a question, with the columns and the flags that would settle it.

Whole readings are offered only where a rule has found the layout, and a few choices remain.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mallowrank.base._errors import InputError
from mallowrank.data._access import weights_of
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import WIDTH, cut_to_width, table_lines, wrapped
from mallowrank.formats._options import Options
from mallowrank.formats.telling._reading_log import ReadingLog, listing, shortened

Choice = Mapping[str, Any]  # Options to add to those of the user.
Attempt = Callable[[ReadingLog], tuple[Rankings | Pairwise, ReadingLog]]

EITHER_WAY: list[Choice] = [{"better": "higher"}, {"better": "lower"}]
LOWER_OR_HIGHER = EITHER_WAY[::-1]
RANKS_OR_ORDERS: list[Choice] = [{"layout": "ranks"}, {"layout": "orders"}]
# What may be open about any table, in the order in which it is asked.
ALL_ROLES = ("voter_column", "item_column", "value_column", "better")
_MENU = """\
Say what each row holds. A column goes by its name, or as 'column 3'.
  A judge's ranks     --layout ranks [--column PATTERN]
  A judge's scores    --layout scores [--column PATTERN] --better higher|lower
  A judge's order     --layout orders [--column PATTERN]
  One item's scores   --layout leaderboard --item-column A --better higher|lower
  One judge and item  --voter-column A --item-column B --value-column C
  A winner and loser  --winner-column A --loser-column B
  A match and winner  --item-column A+B --winner-column C
  A match and scores  --layout pairs --item-column A+B --value-column C+D
  One item's wins     --layout matrix
  One place in lists  --layout lists
If another row is the header, give --header-row N. For other shapes, see
'What the reader does not do' in docs/formats.md."""
_MOST_TRIALS = 24
_MOST_OFFERS = 3
_MOST_LINES = 10  # Of one offer.
_ITEMS_SHOWN = 4
_LONGEST_NAME = 36
_LONGEST_SAMPLE = 16
_PREFIX = len("mallowrank: error: ")  # The command puts that before the first line.


class Column(NamedTuple):
    name: str  # As a flag would name it.
    distinct: int
    samples: list[str]
    varies: bool


class Unclear(InputError):
    """What was seen, and the choices that might settle it, likeliest first.

    `open_roles` are those of `ALL_ROLES` that the user could state instead. On its way up, the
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
    """An error that asks how to read a file. Its attributes let a terminal ask step by step."""

    menu = ""  # The last lines of the message.
    options = Options()
    columns: Sequence[Column] = ()
    offers: Sequence[Offer] = ()
    open_roles: Sequence[str] = ()
    is_about_matches = False

    def __str__(self) -> str:
        """Wrap the first line, which has been given the name of the file by now."""
        seen, _, rest = str(self.args[0]).partition("\n")
        return f"{wrapped(' ' * _PREFIX + seen).lstrip()}\n{rest}".rstrip()


def question(doubt: Unclear, options: Options, attempt: Attempt) -> Question:
    offers = _offers(_plausible_readings(doubt, options, attempt), attempt)
    columns = doubt.columns()
    lines = [f"{doubt}.", *_column_lines(columns)]
    if offers:
        lines.append("It can be read with these flags:")
        lines += [_offer_lines(number, offer) for number, offer in enumerate(offers, 1)]
    elif flags := dict.fromkeys(Options.flag(name) for choice in doubt.choices for name in choice):
        lines.append(wrapped(f"Flags that may settle this: {', '.join(flags)}."))
    menu = _MENU if columns and not offers else ""
    asked = Question("\n".join([*lines, menu]))
    # A question must leave the user a way on, even if none of its choices led to a reading.
    roles = doubt.open_roles or (ALL_ROLES if menu else ())
    asked.open_roles = [role for role in roles if getattr(options, role) is None]
    asked.menu = menu
    asked.options = options
    asked.columns = columns
    asked.offers = offers
    asked.is_about_matches = doubt.is_about_matches
    return asked


def _plausible_readings(doubt: Unclear, options: Options, attempt: Attempt) -> list[Options]:
    """The choices that pass a wary trial. One that leaves more unclear is followed further."""
    waiting = deque(options.plus(choice) for choice in doubt.choices)
    tried = {options}
    found = []
    while waiting and len(tried) <= _MOST_TRIALS:
        stated = waiting.popleft()
        if stated in tried:
            continue
        tried.add(stated)
        try:
            data, _ = attempt(ReadingLog(stated, is_trial=True, is_brief=True))
        except Unclear as further:
            waiting.extendleft(stated.plus(choice) for choice in reversed(further.choices))
        except InputError:
            continue
        else:
            if len(data.items) > 1:
                found.append(stated)
    return found


def _offers(readings: list[Options], attempt: Attempt) -> list[Offer]:
    """An offer for each reading, or none if they are too many or too long to show them all."""
    if len(readings) > _MOST_OFFERS:
        return []
    offers = []
    for options in readings:
        with suppress(InputError):
            offers.append(Offer(options, _in_words(*attempt(ReadingLog(options, is_brief=True)))))
    texts = [_offer_lines(0, offer).split("\n") for offer in offers]
    fit = all(len(lines) <= _MOST_LINES and max(map(len, lines)) <= WIDTH for lines in texts)
    return offers if fit else []


def _offer_lines(number: int, offer: Offer) -> str:
    """An offer as text. Long flags go on in further lines, as a shell takes them."""
    first, *later = offer.options.each_flag()
    lines = [f"({number}) `{first}"]
    for flag in later:
        if len(lines[-1]) + len(flag) + 3 <= WIDTH:
            lines[-1] += f" {flag}"
        else:
            lines.append(f"     {flag}")
    return " \\\n".join(lines) + f"`\n{wrapped(offer.words, '    ')}"


def _column_lines(columns: Sequence[Column]) -> list[str]:
    """A table of the columns that vary, or of all if none does."""
    if not columns:
        return []
    numbered = dict(enumerate(columns, 1))
    shown = {number: column for number, column in numbered.items() if column.varies} or numbered
    samples = ([shortened(word, _LONGEST_SAMPLE) for word in c.samples] for c in shown.values())
    table: dict[str, Sequence[object]] = {
        "no.": list(shown),
        "column": [shortened(column.name, _LONGEST_NAME) for column in shown.values()],
        "distinct": [f"{column.distinct:,}" for column in shown.values()],
        "samples": list(map(", ".join, samples)),
    }
    lines = list(table_lines(table, ("column", "samples")))
    if len(shown) < len(columns):
        lines.append(f"Columns that are the same in every row: {len(columns) - len(shown):,}")
    return ["", *(cut_to_width(f"  {line}") for line in lines), ""]


def _in_words(data: Rankings | Pairwise, log: ReadingLog) -> str:
    parts = [log.shape, log.direction]
    if log.left_out:
        parts.append(f"without {listing(log.left_out, 3)}")
    # Wins less losses show the direction of a reading without a search.
    order = weights_of(data).by_net_wins()
    items = listing([data.items[at] for at in order], _ITEMS_SHOWN)
    return f"{', '.join(filter(None, parts))}. Items: {items}"
