"""What a column's header says about its job."""

import re

from mallowrank._errors import InputError
from mallowrank.formats._account import Reading, listing
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import ordinal


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


VOTER = _names(
    "voter judge respondent response rater user participant subject ballot annotator reviewer "
    "ranker assessor expert panelist person student benchmark task dataset metric query race round"
)
ITEM = _names(
    "item candidate alternative option model system method algorithm team player product object "
    "entry solver competitor contestant"
)
RANK = _names("rank ranking position pos place placing order preference")
HIGH_SCORE = _names("score rating points grade accuracy stars mark")
LOW_SCORE = _names("time seconds runtime latency error loss cost perplexity rmse mse mae wer")
VALUE = RANK | HIGH_SCORE | LOW_SCORE | _names("value result")
WINNER = _names("winner win won preferred better chosen")
LOSER = _names("loser lose loss lost worse rejected")
WEIGHT = _names("weight weights count counts votes voters frequency freq multiplicity")
PAIR_COUNT = WEIGHT | _names("n wins times")
SUMMARY = _names("total totals sum mean average avg median overall")
ROW_LABEL = _names("id no nr num number index row unnamed0 name")
UNRELATED = _names(
    "timestamp date age year zip postcode phone email duration starttime completiontime "
    "comment comments note notes remarks feedback"
)


def key(header: str) -> str:
    """A header without case, spaces, punctuation or a trailing "id" or "name"."""
    word = re.sub(r"[\W_]+", "", header.casefold())
    return re.sub(r"(?<=\w{4})(id|name|number|no)$", "", word)


def find(grid: Grid, role: frozenset[str]) -> list[int]:
    return [at for at, header in enumerate(grid.header or ()) if key(header) in role]


def find_one(grid: Grid, role: frozenset[str], what: str) -> int | None:
    found = find(grid, role)
    if len(found) > 1:
        raise InputError(
            f"the columns {listing([grid.title(at) for at in found])} could each hold the {what}: "
            "leave all but one out with --ignore-column"
        )
    return found[0] if found else None


def weight_column(grid: Grid, reading: Reading, role: frozenset[str] = WEIGHT) -> int | None:
    if reading.weight_column is None:
        return find_one(grid, role, "weights")
    wanted = reading.weight_column.strip().casefold()
    for at in range(grid.width):
        if grid.title(at).casefold() == wanted:
            return at
    raise InputError(f"there is no column {reading.weight_column!r} for the weights")


def position(header: str) -> int | None:
    """The place that a header such as "2nd", "Choice 2" or "Lunch [2nd choice]" stands for."""
    inner = re.fullmatch(r".*\[(.+)\]", header)
    return ordinal(inner[1].strip() if inner else header)


def leave_out(grid: Grid, used: list[int | None], reading: Reading) -> None:
    taken = set(used)
    reading.left_out += [grid.title(at) for at in range(grid.width) if at not in taken]
