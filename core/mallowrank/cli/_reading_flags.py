"""The flags that say how to read a file."""

import argparse
from typing import Any

from mallowrank._choices import DECIMAL_MARKS, DIRECTIONS, LAYOUTS, UNRANKED


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="PrefLib, LOLIB, CSV, xlsx, Parquet or text; - for standard input",
    )
    reading = parser.add_argument_group("reading")
    reading.add_argument("--layout", choices=LAYOUTS, help="default: told from the content")
    reading.add_argument(
        "--unranked",
        choices=UNRANKED,
        default="ignore",
        help="items that a ballot leaves out say nothing (default), or come last",
    )
    reading.add_argument("--better", choices=DIRECTIONS, help="which values are better")
    reading.add_argument("--weight-column", metavar="NAME", help="the column of voters' weights")
    reading.add_argument(
        "--ignore-column",
        action="append",
        default=[],
        metavar="NAME",
        help="leave a column out; * matches any text; repeatable",
    )
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    reading.add_argument("--encoding", metavar="NAME", help="such as cp1251, if not Unicode")
    reading.add_argument("--decimal", choices=DECIMAL_MARKS, metavar="MARK", help="'.' or ','")


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `read`."""
    names = ("layout", "unranked", "better", "weight_column", "sheet", "encoding", "decimal")
    return {name: getattr(arguments, name) for name in names} | {
        "ignore_columns": arguments.ignore_column
    }
