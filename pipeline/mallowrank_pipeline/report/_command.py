"""`mallowrank-report`."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

from mallowrank import InputError
from mallowrank._bridge import BAD_INPUT, INCOMPLETE, add_version_flag, prepare_streams, say, tell
from mallowrank_pipeline.report._findings import Choices, findings_of
from mallowrank_pipeline.report.presenting._page import write_report
from mallowrank_pipeline.storage._load import MANIFEST


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    arguments = _parser().parse_args(argv)
    try:
        output = _output_folder(arguments.run_dirs, arguments.output)
        findings = findings_of(arguments.run_dirs, _choices(arguments))
        output.mkdir(parents=True, exist_ok=True)
        say(str(write_report(output, findings)))
    except (InputError, OSError) as error:
        tell(f"mallowrank-report: error: {error}")
        return BAD_INPUT
    for line in (*findings.results.cautions, *findings.results.refutations):
        tell(line)
    return INCOMPLETE if findings.results.refutations else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mallowrank-report",
        description="Build report.html, its tables and its figures from runs, finished or not. "
        "Several runs are joined by their instances.",
    )
    add_version_flag(parser)
    parser.add_argument("run_dirs", type=Path, nargs="+", metavar="RUN_DIR")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="where to write; by default the one run"
    )
    parser.add_argument(
        "--rank-by",
        metavar="MEASURE",
        help="cost, distance_to_truth, heldout_error, seconds or a metric's name",
    )
    parser.add_argument(
        "--baseline", metavar="NAME", help="the method that the others are compared with"
    )
    parser.add_argument(
        "--methods", metavar="A,B", help="show only these; the best known costs stay as they are"
    )
    parser.add_argument(
        "--label",
        metavar="NAME=TEXT",
        action="append",
        default=[],
        help="what readers see for a method, regime or metric; may be repeated",
    )
    parser.add_argument(
        "--digits",
        metavar="N",
        type=int,
        help="the digits after the point in a mean; by default, enough to tell the rows apart",
    )
    return parser


def _choices(arguments: argparse.Namespace) -> Choices:
    methods = []
    if arguments.methods is not None:
        # A name from a grid may have commas between its brackets.
        methods = [name.strip() for name in re.split(r",(?![^\[]*\])", arguments.methods)]
    return Choices(
        arguments.rank_by, arguments.baseline, methods, arguments.label, arguments.digits
    )


def _output_folder(runs: list[Path], named: Path | None) -> Path:
    if named is None:
        if len(runs) > 1:
            raise InputError("a report of several runs needs a folder of its own: add -o DIR")
        return runs[0]
    if (named / MANIFEST).exists() and {run.resolve() for run in runs} != {named.resolve()}:
        raise InputError(f"{named} holds a run, whose own report would be lost: choose another -o")
    return named
