"""`read` and `read_groups`: from files, a stream or a table to rankings or pairwise weights."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from mallowrank.base._choices import DECIMAL_MARKS, DIRECTIONS, LAYOUTS, UNRANKED
from mallowrank.base._errors import InputError, InputWarning, check_choice, check_count
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._repeats import said_once
from mallowrank.formats._combining import read_together
from mallowrank.formats._options import ROLES, Options, conditions, joined, texts
from mallowrank.formats.sources._paths import name_of_all, paths_in
from mallowrank.formats.telling._reading_log import ReadingLog


def read(
    source: Any,
    *,
    layout: str | None = None,
    unranked: str = "ignore",
    better: str | None = None,
    weight_column: str | None = None,
    ignore_columns: Sequence[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Sequence[str] = (),
    voter_column: str | None = None,
    item_column: str | None = None,
    value_column: str | None = None,
    winner_column: str | None = None,
    loser_column: str | None = None,
    where: Mapping[str, Any] | Sequence[str] = (),
    blank: str | None = None,
    tie_mark: str | None = None,
    time_column: str | None = None,
    first_side: bool = False,
    neutral_column: str | None = None,
    covariate_columns: Sequence[str] = (),
    games: bool = False,
    header_row: int | None = None,
) -> Rankings | Pairwise:
    """Read rankings or pairwise results from files, or from a table in memory.

    The keywords state any part of the reading, and the rest is told from the content. Where that
    is unclear, the error shows the columns and the command's flags that would settle it:
    `--value-column` there is `value_column` here, and a flag that can be repeated is a plural,
    such as `ignore_columns`.

    Parameters
    ----------
    source
        A path, a pattern such as "runs/*.csv", a list of these, "-" for standard input, an open
        file, a pandas, Arrow or NumPy table, or a list of rows. Several tables are stacked under
        a new column `file`, and several files of ballots are pooled.
    layout : str, optional
        "ranks", "orders", "scores", "leaderboard", "long", "pairs", "matrix", "lists", "preflib",
        "lolib" or "text".
    unranked : str
        Whether items that a ballot leaves out say nothing ("ignore"), or come last ("bottom").
    better : str, optional
        Whether "higher" or "lower" values are better.
    weight_column : str, optional
        The column of the voters' weights. "A+B" names the wins of each side of a match.
    ignore_columns : list of str
        Columns to leave out. "*" matches any text.
    sheet : str, optional
        A sheet of a workbook, the number of a table on a Markdown page, or a list in JSON.
    encoding : str, optional
        The code page of a text that is not Unicode, such as "cp1251".
    decimal : str, optional
        The decimal mark, "." or ",".
    columns : list of str
        The only columns that hold ranks, scores or names. "*" matches any text.
    voter_column : str, optional
        The column that says who judges, or which prompt or scene matches share. "A+B" joins two.
    item_column : str, optional
        The column that says what is ranked. "A+B" names the two sides of a match.
    value_column : str, optional
        The column of ranks or scores. "A+B" names the two scores of a match, and in long rows
        adds them up.
    winner_column, loser_column : str, optional
        The columns of winners and of losers.
    where : dict, or list of str
        The rows to read, as {"split": "test"} or ["split=test", "date>=2031-01-01"].
    blank : str, optional
        What stands for no answer, such as "0" or "0|99".
    tie_mark : str, optional
        What joins tied names within a cell, such as "&".
    time_column : str, optional
        For matches: the column of dates or numbers, with which the scores of `estimate` drift.
    first_side : bool
        For matches: give the home or first side an advantage, as a covariate.
    neutral_column : str, optional
        The same, except in the rows that this column marks as neutral ground.
    covariate_columns : list of str
        For matches: columns of a number that favours the first side. "A+B" names a number for each
        side, and gives (A − B)/(A + B), or A − B if any is negative.
    games : bool
        Take counts of wins as separate games, even if they could be a sum of ballots.
    header_row : int, optional
        The row of a text file or a sheet that holds the header, counted from 1.

    Returns
    -------
    Rankings or Pairwise
        Pairwise for matches and matrices, and Games if they have a voter column or any of the last
        five keywords. Its `reading` says how the source was read.

    Examples
    --------
    >>> mr.read("examples/lunch.soc").items
    ('Curry', 'Pâté', 'Ramen', 'Salad')
    >>> rows = [{"judge": "Ann", "tea": 1, "milk": 2}, {"judge": "Bo", "tea": 2, "milk": 1}]
    >>> mr.read(rows, layout="ranks").orders
    [['tea', 'milk'], ['milk', 'tea']]
    """
    options = Options(
        layout=layout,
        unranked=unranked,
        better=better,
        weight_column=weight_column,
        ignore_columns=texts(ignore_columns),
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        columns=texts(columns),
        voter_column=voter_column,
        item_column=item_column,
        value_column=value_column,
        winner_column=winner_column,
        loser_column=loser_column,
        where=conditions(where),
        blank=blank,
        tie_mark=tie_mark,
        time_column=time_column,
        first_side=first_side,
        neutral_column=neutral_column,
        covariate_columns=texts(covariate_columns),
        games=games,
        header_row=header_row,
    )
    (data,) = read_named(source, None, **vars(options)).values()
    return data


def read_groups(paths: Any, by: str, **keywords: Any) -> dict[str, Rankings | Pairwise]:
    """Read separate data for each value of a column, such as each query, year or contest.

    Parameters
    ----------
    paths
        Any source that `read` takes.
    by : str
        The column whose values name the groups. "file" gives a group for each file.
    **keywords
        Those of `read`. Each group is read as its rows would be alone.

    Returns
    -------
    dict
        For each group, as text and in the order of the source, its Rankings or Pairwise.

    Examples
    --------
    >>> games = [(2023, "Ash", "Elm"), (2024, "Elm", "Ash"), (2024, "Ash", "Fir")]
    >>> rows = [dict(zip(["year", "winner", "loser"], game)) for game in games]
    >>> years = mr.read_groups(rows, by="year")
    >>> {year: mr.consensus(data).order for year, data in years.items()}
    {'2023': ['Ash', 'Elm'], '2024': ['Elm', 'Ash', 'Fir']}
    """
    if not isinstance(by, str) or not by.strip():
        raise InputError(f"by must name a column, not {by!r}")
    return read_named(paths, by, **keywords)


def read_named(source: Any, by: str | None, **keywords: Any) -> dict[str, Rankings | Pairwise]:
    """Read the data by group. Without `by`, the one key is "", or the query of TREC runs."""
    shared = ReadingLog(_options(keywords))
    sources = paths_in(source) or [source]
    groups = read_together(sources, by, shared)
    for data, log in groups.values():
        log.notes = shared.notes + log.notes
        data.reading = log.account(data)
    own = said_once({name: log.warnings for name, (_, log) in groups.items()}, "groups")
    for warning in shared.warnings + own:
        warnings.warn(f"{name_of_all(sources)}: {warning}", InputWarning, stacklevel=3)
    return {name: data for name, (data, _) in groups.items()}


def _options(keywords: dict[str, Any]) -> Options:
    given = Options(**keywords)
    check_choice("unranked", given.unranked, UNRANKED)
    for name, choices in (("layout", LAYOUTS), ("better", DIRECTIONS), ("decimal", DECIMAL_MARKS)):
        if (value := getattr(given, name)) is not None:
            check_choice(name, value, choices)
    if given.header_row is not None:
        keywords = keywords | {"header_row": check_count("header_row", given.header_row)}
    as_text: dict[str, Any] = {
        "sheet": None if given.sheet is None else str(given.sheet),
        "where": conditions(given.where),
        "columns": texts(given.columns),
        "ignore_columns": texts(given.ignore_columns),
        "covariate_columns": texts(given.covariate_columns),
        "first_side": bool(given.first_side),
        "games": bool(given.games),
        "blank": joined(given.blank, "|"),
        **{f"{role}_column": joined(getattr(given, f"{role}_column"), "+") for role in ROLES},
    }
    return Options(**keywords | as_text)
