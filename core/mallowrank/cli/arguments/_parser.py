"""The command line's grammar."""

import argparse
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from mallowrank.base._choices import (
    DEFAULT_SECONDS,
    METHOD_ALIASES,
    METHOD_NAMES,
    METHOD_SUMMARIES,
    MODELS,
    SCORE_MODELS,
)
from mallowrank.cli.arguments._reading_flags import add_reading_flags
from mallowrank.display._exit import BAD_INPUT
from mallowrank.display._version import add_version_flag


class _Parser(argparse.ArgumentParser):
    def _check_value(self, action: argparse.Action, value: Any) -> None:
        """Refuse a mistyped choice with one line and the nearest name, not the whole usage."""
        if action.choices is not None and value not in action.choices:
            choices = list(action.choices)
            what = (action.option_strings or ["command"])[-1]
            close = get_close_matches(str(value).lower(), choices, n=1, cutoff=0.5)
            hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(choices)}."
            self.exit(BAD_INPUT, f"{self.prog}: error: unknown {what} {value!r}. {hint}\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="mallowrank",
        description="Find the order that agrees best with many rankings, and how sure it is.",
        allow_abbrev=False,
    )
    add_version_flag(parser)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        own = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        add_version_flag(own)
        return own

    rank = command("rank", "Find the order that contradicts the fewest preferences, with a proof.")
    methods = (f"  {name:14} {summary}" for name, summary in METHOD_SUMMARIES.items())
    rank.epilog = "\n".join(["methods:", *methods])
    rank.formatter_class = argparse.RawDescriptionHelpFormatter
    rank.add_argument(
        "--method",
        type=lambda name: METHOD_ALIASES.get(name, name),
        choices=[*METHOD_NAMES, *METHOD_ALIASES],
        default="exact",
        metavar="NAME",
        help="one of the methods below (default: exact)",
    )
    _add_limits(rank, only_for=" for exact and searchpi")
    rank.add_argument("--all", action="store_true", help="list every optimal order")
    rank.add_argument(
        "--max-orders", type=int, default=1000, metavar="K", help="cap for --all (default: 1000)"
    )
    _add_groups(rank, "cores to use")
    _add_seed(rank)
    _add_doubt(rank)
    _add_files(
        rank, "the table", "the intervals, or else the pairwise matrix in consensus order", run=True
    )

    estimate = command("estimate", "Estimate the true order, with scores, intervals and chances.")
    estimate.add_argument(
        "--level", type=float, default=0.95, metavar="L", help="of the intervals (default: 0.95)"
    )
    estimate.add_argument(
        "--simultaneous", action="store_true", help="make all position intervals hold at once"
    )
    estimate.add_argument(
        "--no-activity", action="store_true", help="do not let frequent play raise a score"
    )
    estimate.add_argument(
        "--model",
        choices=SCORE_MODELS,
        default="full",
        help="plain is Bradley-Terry by maximum likelihood, as in the textbooks (default: full)",
    )
    _add_time_limit(estimate)
    _add_groups(estimate, "cores to use for --by")
    _add_seed(estimate)
    _add_files(estimate, "the table", "the scores with their intervals", run=True)

    fit = command("fit", "Fit a Mallows model: the centre and θ together.")
    _add_model(fit, "MAP estimate under a prior worth NU uniform rankings (default: no prior)")
    fit.add_argument(
        "--clusters", type=_clusters, metavar="K", help="fit a mixture of K models; auto chooses K"
    )
    _add_limits(fit)
    _add_seed(fit)
    _add_files(fit, "the table, or with --clusters the memberships", "θ by position")

    posterior = command("posterior", "Give each item's rank probabilities.")
    _add_model(posterior, "the prior is worth NU uniform rankings (default: 1)")
    posterior.add_argument(
        "--level", type=float, default=0.95, help="of the credible intervals (default: 0.95)"
    )
    posterior.add_argument(
        "--method",
        choices=("auto", "exact", "sampled"),
        default="auto",
        help="default: auto, which is exact where it can be",
    )
    _add_time_limit(posterior)
    _add_seed(posterior)
    _add_files(posterior, "the rank probabilities", "a heat map of rank probabilities")

    sample = command("sample", "Draw rankings from a Mallows model with centre 1, 2, ..., N.")
    sample.add_argument("--items", type=int, required=True, metavar="N", help="number of items")
    sample.add_argument("--rankings", type=int, required=True, metavar="N", help="number to draw")
    sample.add_argument(
        "--theta",
        required=True,
        metavar="T",
        help="one number, or one for each position but the last: 2,1,0.5",
    )
    _add_seed(sample)
    sample.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help=".soc, .csv, .tsv or .parquet",
    )

    compiler = command("compile", "Compile everything now, so that no later command has to wait.")
    compiler.add_argument(
        "--threads",
        type=_positive,
        metavar="N",
        help="cores to use (default: all that are allowed)",
    )
    return parser


def _positive(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"must be a whole number of at least 1, not {text!r}")
    return int(text)


def _clusters(text: str) -> int | str:
    try:
        return text if text == "auto" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a whole number or auto, not {text!r}") from None


def _add_doubt(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("how sure the order is")
    group.add_argument(
        "--intervals",
        action="store_true",
        help="give each position an interval by resampling, and test whether the judges agree",
    )
    group.add_argument("--resamples", type=int, metavar="B", help="default: 1000")
    group.add_argument("--level", type=float, metavar="L", help="of the intervals (default: 0.95)")
    group.add_argument("--ties", action="store_true", help="let the consensus tie items")
    group.add_argument(
        "--tie-cost",
        type=float,
        metavar="P",
        help="what a pair costs if only one of judge and order ties it (default: 0.5)",
    )


def _add_groups(parser: argparse.ArgumentParser, cores: str) -> None:
    parser.add_argument(
        "--by",
        metavar="COLUMN",
        help="give a result for each value of this column, such as query or file, within one "
        "time limit",
    )
    parser.add_argument(
        "--threads", type=int, metavar="N", help=f"{cores} (default: all that are allowed)"
    )


def _add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="default: 0")


def _add_time_limit(parser: argparse.ArgumentParser, only_for: str = "") -> None:
    """Add `--time-limit`. With `only_for`, the command decides whether the default applies."""
    parser.add_argument(
        "--time-limit",
        type=float,
        default=None if only_for else DEFAULT_SECONDS,
        metavar="S",
        help=f"seconds (default: {DEFAULT_SECONDS:g}{only_for}; inf for none)",
    )


def _add_limits(parser: argparse.ArgumentParser, only_for: str = "") -> None:
    _add_time_limit(parser, only_for)
    parser.add_argument(
        "--memory-limit", type=float, default=2.0, metavar="GIB", help="for the search (default: 2)"
    )


def _add_model(parser: argparse.ArgumentParser, prior_help: str) -> None:
    parser.add_argument(
        "--model",
        choices=MODELS,
        default="generalized",
        help="a θ for each position (default), or one θ",
    )
    parser.add_argument("--prior-strength", type=float, metavar="NU", help=prior_help)


def _add_files(parser: argparse.ArgumentParser, table: str, plot: str, run: bool = False) -> None:
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON in place of the table")
    if run:
        top = "print only the first K positions; -o and --json still hold all"
        output.add_argument("--top", type=_positive, metavar="K", help=top)
    saved = f"save {table} as .csv, .tsv or .parquet"
    if run:
        saved += ", or the order as a .trec run"
    output.add_argument("-o", "--output", type=Path, metavar="FILE", help=saved)
    output.add_argument("--plot", type=Path, metavar="FILE", help=f"draw {plot} (.png, .pdf, .svg)")
    add_reading_flags(parser)
