"""The flags that say how to read a file."""

import argparse
from typing import Any

from mallowrank.base._choices import DECIMAL_MARKS, DIRECTIONS, LAYOUTS, UNRANKED

_ROLES = {
    "voter": "voters, races or benchmarks, or of the judge or prompt that matches share; A+B "
    "joins two",
    "item": "items; A+B names the two sides of a match",
    "value": "ranks or scores; A+B names the two scores of a match, or in long rows their sum",
    "winner": "winners, by name or by side, or of the first side's share of the win",
    "loser": "losers",
    "weight": "voters' weights; A+B names the wins of each side",
    "time": "matches' dates or times; the scores of estimate then drift",
    "neutral": "marks for matches on neutral ground; the others get --first-side",
}


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="tables (CSV, workbook, Parquet, JSON, Markdown), ballots or TREC runs; a pattern "
        "such as 'runs/*.csv'; - for standard input",
    )
    reading = parser.add_argument_group("reading")
    reading.add_argument("--layout", choices=LAYOUTS, help="default: told from the content")
    reading.add_argument(
        "--unranked",
        choices=UNRANKED,
        default="ignore",
        help="ignore the items that a ballot leaves out (default), or put them last",
    )
    reading.add_argument("--better", choices=DIRECTIONS, help="which values are better")
    reading.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="PATTERN",
        help="take ranks, scores or names from these columns only; * matches any text; repeatable",
    )
    reading.add_argument(
        "--ignore-column",
        action="append",
        default=[],
        metavar="NAME",
        help="leave a column out; * matches any text; repeatable",
    )
    for role, what in _ROLES.items():
        reading.add_argument(f"--{role}-column", metavar="NAME", help=f"the column of {what}")
    reading.add_argument(
        "--first-side", action="store_true", help="the home or first side has an advantage"
    )
    reading.add_argument(
        "--covariate-column",
        action="append",
        default=[],
        metavar="NAME",
        help="a number that favours a match's first side; A+B names one for each side; repeatable",
    )
    reading.add_argument(
        "--games", action="store_true", help="counts of wins are separate games, not summed ballots"
    )
    reading.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="COLUMN=VALUE",
        help="read only the rows with this value; also != and, for numbers and dates, < <= > >=; "
        "repeatable",
    )
    reading.add_argument(
        "--blank", action="append", metavar="TEXT", help="what stands for no answer: 0, or '0|99'"
    )
    reading.add_argument("--tie-mark", metavar="TEXT", help="what joins tied names in a cell: '&'")
    reading.add_argument(
        "--sheet", metavar="NAME", help="a workbook's sheet, a page's table, or a list in JSON"
    )
    reading.add_argument(
        "--header-row", type=int, metavar="N", help="the row that holds the header, counted from 1"
    )
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1251, if not Unicode")
    reading.add_argument("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ','")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read`."""
    names = ["layout", "unranked", "better", "where", "blank", "sheet", "encoding", "decimal"]
    names += ["header_row", "tie_mark", "first_side", "games"]
    names += [f"{role}_column" for role in _ROLES]
    return {name: getattr(arguments, name) for name in names} | {
        "columns": arguments.column,
        "ignore_columns": arguments.ignore_column,
        "covariate_columns": arguments.covariate_column,
    }
