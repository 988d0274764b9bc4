"""Grids of ranks or scores, with the items as columns or as rows."""

import re
from collections import Counter, defaultdict

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Bools, Floats
from mallowrank.data._ballots import ballots_from_keys
from mallowrank.data._limits import check_item_count
from mallowrank.data._rankings import Rankings
from mallowrank.formats._account import Reading, listing
from mallowrank.formats.tables import _roles as roles
from mallowrank.formats.tables._frame import without_summary_rows
from mallowrank.formats.tables._grid import Grid
from mallowrank.formats.tables._numbers import column_kind, numbers, refuse_bad_weights
from mallowrank.formats.tables._orders import row_weights

_QUESTION = re.compile(r"(.*?)\s*\[(.+)\]|(.+?) - (.+)", re.S)
_LOWER_MARK = re.compile(r"↓|lower is better", re.I)
_SAMPLE_ROWS = 5000


def read_wide(grid: Grid, reading: Reading) -> Rankings:
    """Also settles `reading.layout`, if the user gave none."""
    kinds = [column_kind(grid, at) for at in range(grid.width)]
    labels = _label_columns(grid, kinds)
    grid = without_summary_rows(grid, labels, reading)
    names_items = any(roles.key(grid.title(at)) in roles.ITEM for at in labels)
    names_voters = any(roles.key(grid.title(at)) in roles.VOTER for at in labels)
    if reading.layout == "leaderboard" or (
        names_items and not names_voters and reading.layout in (None, "ranks", "scores")
    ):
        return _read_leaderboard(grid, kinds, labels, reading)

    weight, names = _item_columns(grid, kinds, labels, reading)
    columns = list(names)
    if all(roles.key(name) in roles.VALUE for name in names.values()) and len(columns) < 2:
        raise InputError("no column names the items, and none is headed by an item's name")
    check_item_count(len(columns))
    roles.leave_out(grid, [*columns, weight], reading)
    values = numbers(grid, columns, reading)
    if reading.layout is None:
        worded = any(kinds[at] == "ordinal" for at in columns) or all(
            re.search(r"\brank", grid.title(at), re.I) for at in columns
        )
        reading.layout = (
            "ranks" if worded else _tell_layout(grid, columns, values, names_voters, reading)
        )
    better = reading.better or ("lower" if reading.layout == "ranks" else "higher")
    reading.direction = f"{better} {reading.layout[:-1]} is better"
    if better == "higher":
        values *= -1
    for name, times in Counter(names.values()).items():
        if times > 1:
            raise InputError(f"the header names the item {name!r} twice")
    items = list(names.values()) if grid.header else list(range(len(columns)))
    weights = row_weights(grid, weight, reading)
    return reading.rankings(ballots_from_keys(values), items, weights, grid.locate)


def _label_columns(grid: Grid, kinds: list[str]) -> list[int]:
    """Columns that name the rows: text, and a numeric column whose header says so."""
    labels = []
    for at, kind in enumerate(kinds):
        header = grid.header[at] if grid.header else None
        known = roles.VOTER | roles.ITEM | roles.ROW_LABEL | {""}
        # "Judge 1" and "Item 2" head values, and their keys keep the digit.
        if kind == "text" or (
            header is not None and roles.key(header) in known and _names_rows(grid, at)
        ):
            labels.append(at)
    return labels


def _names_rows(grid: Grid, column: int) -> bool:
    header = grid.header[column] if grid.header else ""
    is_symbol = bool(header) and not roles.key(header) and header != "#"
    return not is_symbol and (column == 0 or len(grid.used(grid.cells[:, column])) > grid.width)


def _item_columns(
    grid: Grid, kinds: list[str], labels: list[int], reading: Reading
) -> tuple[int | None, dict[int, str]]:
    """The column of weights, and each item's column with its name."""
    candidates = [at for at in range(grid.width) if at not in labels]
    if not any(kinds[at] != "blank" for at in candidates):
        raise InputError(
            "no column holds ranks or scores. If the cells name items, best first, give "
            "--layout orders; for winners and losers, --layout pairs"
        )
    questions = _questions(grid, kinds, candidates)
    if questions:
        return roles.weight_column(grid, reading), questions
    filled = [at for at in candidates if kinds[at] != "blank"]
    weight, skipped = None, set(roles.find(grid, roles.UNRELATED | roles.SUMMARY))
    skipped |= {at for at in candidates if at not in filled and grid.title(at).endswith("?")}
    if reading.weight_column is None and _ranks_all(grid, filled, reading):
        skipped -= set(filled)  # "Weight" and "Age" can be the names of items too.
    else:
        weight = roles.weight_column(grid, reading)
    _refuse_damaged_column(grid, labels)
    return weight, {at: grid.title(at) for at in candidates if at not in skipped and at != weight}


def _refuse_damaged_column(grid: Grid, labels: list[int]) -> None:
    """Text between columns of numbers is more likely a spoiled item than a label."""
    values = [at for at in range(grid.width) if at not in labels]
    for at in labels:
        shared = np.isin(grid.cells[:200, at], grid.cells[:200, values]) & (
            grid.cells[:200, at] > 0
        )
        if values[0] < at and shared.any() and roles.key(grid.title(at)) not in roles.UNRELATED:
            numbers(grid, [at], Reading())


def _ranks_all(grid: Grid, columns: list[int], reading: Reading) -> bool:
    sample = grid.keep_rows(slice(None, _SAMPLE_ROWS))
    try:
        values = np.sort(numbers(sample, columns, reading), axis=1)
    except InputError:
        return False
    return len(values) > 2 and bool((values == np.arange(1, len(columns) + 1)).all())


def _questions(grid: Grid, kinds: list[str], candidates: list[int]) -> dict[int, str]:
    """The columns of a form's grid question, headed like "Rank the lunches [Tacos]"."""
    groups: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for at in candidates:
        if match := _QUESTION.fullmatch(grid.title(at)):
            question, item = (match[1], match[2]) if match[2] else (match[3], match[4])
            groups[question.casefold()][at] = item.strip()
    found = {
        question: items
        for question, items in groups.items()
        if len(items) > 1 and any(kinds[at] != "blank" for at in items)
    }
    plain = sum(kinds[at] != "blank" for at in candidates) - sum(map(len, found.values()))
    worded = [question for question in found if re.search(r"rank|order|rate|prefer", question)]
    bracketed = all("[" in grid.title(at) for group in found.values() for at in group)
    if not (worded or bracketed) and (plain > 0 or len(found) > 1):
        return {}  # Item names that happen to share a beginning.
    if len(found) > 1:
        raise InputError(
            f"the questions {listing(list(found))} could each be the ranking: "
            "leave the others out with --ignore-column 'QUESTION*'"
        )
    return next(iter(found.values()), {})


def _rank_rows(values: Floats) -> Bools:
    """Rows that are what ranking gives: distinct up to n, or with ties in any usual style."""
    ordered = np.sort(values, axis=1)
    blank, places = np.isnan(ordered), np.arange(1, values.shape[1] + 1)
    rises = np.diff(ordered, axis=1, prepend=0.0)
    distinct = ((rises > 0) & (ordered <= len(places)) & (ordered % 1 == 0) | blank).all(axis=1)
    dense = ((rises <= 1) | blank).all(axis=1)
    competition = ((rises == 0) | (ordered == places) | blank).all(axis=1)
    averaged = np.nansum(ordered, axis=1) == np.where(blank, 0, places).sum(axis=1)
    return distinct | dense | competition | averaged


def _look_like_ranks(values: Floats) -> bool:
    values = values[~np.isnan(values).all(axis=1)][:_SAMPLE_ROWS]
    filled = values[~np.isnan(values)]
    if len(filled) == 0 or filled.min() < 1 or (filled % 0.5).any():
        return False
    # Ratings on a short scale tie far more often than ranks do.
    distinct = (np.diff(np.sort(values, axis=1), axis=1, prepend=0.0) > 0).sum()
    from_one = (np.nanmin(values, axis=1) == 1) | _rank_rows(values)
    return bool(
        2 * distinct > len(filled) and (from_one.mean() >= 0.9 or _rank_rows(values).mean() >= 0.7)
    )


def _tell_layout(
    grid: Grid, columns: list[int], values: Floats, names_voters: bool, reading: Reading
) -> str:
    titles = [grid.title(at) for at in columns]
    if grid.header is None or all(
        (title.isdecimal() and title[0] != "0") or title == "0" for title in titles
    ):
        raise InputError(
            "a bare grid of numbers may be ranks, orders, scores or a matrix: give --layout ranks "
            "(a column for each item), orders (a column for each position), scores or matrix"
        )
    if _look_like_ranks(values) and reading.better != "higher":
        beyond = (values[:_SAMPLE_ROWS] > len(columns)).mean(axis=0) > 0.5
        if (
            beyond.any()
            and (~beyond).sum() > 1
            and len(values) > 2
            and _rank_rows(values[:_SAMPLE_ROWS, ~beyond]).all()
        ):
            title = titles[int(beyond.argmax())]
            raise InputError(
                f"{title!r} may be an item or unrelated numbers: give --layout ranks to keep it, "
                f"or --ignore-column {title!r}"
            )
        return "ranks"
    filled = values[~np.isnan(values)]
    says_scores = all(re.search(r"\b(scor|rat(e|ing)|point)", title, re.I) for title in titles)
    could_be_ranks = (filled >= 0).all() and not (filled % 1).any()
    if (names_voters or says_scores) and (says_scores or reading.better or not could_be_ranks):
        return "scores"
    raise InputError(
        "these numbers can be read in more than one way: give --layout ranks (items in columns, "
        "low is best), scores (items in columns, high is best) or leaderboard (items in rows); "
        "--better reverses the direction"
    )


def _read_leaderboard(
    grid: Grid, kinds: list[str], labels: list[int], reading: Reading
) -> Rankings:
    named = [at for at in labels if roles.key(grid.title(at)) in roles.ITEM]
    label = next(iter(named or [at for at in labels if kinds[at] == "text"] or labels), None)
    columns = [at for at in range(grid.width) if at not in labels and kinds[at] != "blank"]
    derived = roles.find(grid, roles.SUMMARY | roles.RANK | roles.UNRELATED)
    columns = [at for at in columns if at not in derived] or columns
    if not columns:
        raise InputError("no column holds ranks or scores")
    roles.leave_out(grid, [label, *columns], reading)
    weights, items = None, list(range(len(grid.cells)))
    if label is not None:
        grid, weights = _without_weight_row(grid, label, columns, reading)
        grid = grid.keep_rows(grid.cells[:, [label, *columns]].any(axis=1))
        codes = grid.cells[:, label]
        grid.refuse(codes == 0, [label], "the item has no name")
        repeated = np.ones(len(codes), dtype=bool)
        repeated[np.unique(codes, return_index=True)[1]] = False
        grid.refuse(repeated, [label], "item {!r} has two rows")
        items = [grid.words[code] for code in codes]
    check_item_count(len(items))
    values = numbers(grid, columns, reading).T
    lower = _lower_columns([grid.title(at) for at in columns], values, reading)
    reading.layout = "leaderboard"
    ballots = ballots_from_keys(np.where(lower[:, None], values, -values))
    return reading.rankings(ballots, items, weights, grid.locate)


def _without_weight_row(
    grid: Grid, label: int, columns: list[int], reading: Reading
) -> tuple[Grid, Floats | None]:
    """In a leaderboard the voters are columns, so their weights are a row."""
    wanted = {roles.key(reading.weight_column)} if reading.weight_column else {"weight", "weights"}
    is_weight = np.array([roles.key(grid.words[code]) in wanted for code in grid.cells[:, label]])
    if not is_weight.any():
        if reading.weight_column:
            raise InputError(f"there is no row {reading.weight_column!r} for the weights")
        return grid, None
    row = grid.keep_rows(is_weight)
    weights = numbers(row, columns, reading)
    row.refuse(np.isnan(weights), columns, "the weight is missing")
    refuse_bad_weights(row, weights, columns)
    reading.notes.append(f"weights from {row.locate(0)}")
    return grid.keep_rows(~is_weight), weights[0]


def _lower_columns(titles: list[str], values: Floats, reading: Reading) -> Bools:
    marked = np.array([bool(_LOWER_MARK.search(title)) for title in titles])
    better = reading.better or {"ranks": "lower", "scores": "higher"}.get(reading.layout or "")
    if better is None and all(roles.key(title) in roles.RANK for title in titles):
        better = "lower"
    if better is None and reading.layout is None:
        doubtful = [
            title
            for title, is_marked in zip(titles, marked, strict=True)
            if not is_marked and roles.LOW_SCORE & set(re.findall(r"[a-z]+", title.lower()))
        ]
        if doubtful or _look_like_ranks(values):
            what = (
                f"lower may be better in {listing(doubtful)}"
                if doubtful
                else "the columns may hold ranks or scores"
            )
            raise InputError(
                f"{what}: give --better lower or --better higher, or put ↓ in single headers"
            )
    reading.direction = f"{better or 'higher'} is better"
    if better != "lower" and marked.any():
        reading.direction += f", but lower in {listing(np.array(titles)[marked].tolist())}"
    return marked | (better == "lower")
