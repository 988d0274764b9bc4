"""`mallowrank estimate`."""

from argparse import Namespace
from pathlib import Path
from types import ModuleType
from typing import Any

from mallowrank._errors import check_level
from mallowrank.cli._files import deliver, read_input, say_reading
from mallowrank.display._terminal import number, print_json, print_table, say, span
from mallowrank.inference.scores import Estimate, estimate, table_of

Table = dict[str, list[Any]]


def run(arguments: Namespace) -> None:
    check_level("--level", arguments.level)
    data = read_input(arguments)
    seconds = 60.0 if arguments.time_limit is None else arguments.time_limit
    best = estimate(
        data, seed=arguments.seed, time_limit=seconds, activity=not arguments.no_activity
    )
    table, percent = table_of(best, arguments.level, arguments.simultaneous), _percent(arguments)

    def draw(_: ModuleType, path: Path) -> None:
        from mallowrank.cli._interval_plot import plot_scores  # Slow to import.

        plot_scores(table, f"{percent} interval", path)

    def show() -> None:
        if arguments.json:
            print_json(_record(arguments, best, table) | {"reading": data.reading})
        else:
            say_reading(arguments, data)
            _print(arguments, best, table)

    deliver(arguments, table, draw, show)


def _percent(arguments: Namespace) -> str:
    return f"{100 * arguments.level:g}%"


def _record(arguments: Namespace, best: Estimate, table: Table) -> dict[str, Any]:
    def by_item(*names: str) -> dict[Any, Any]:
        rows = zip(*(table[name] for name in names), strict=True)
        return dict(zip(best.order, rows, strict=True))

    return {
        "order": best.order,
        "scores": best.scores,
        "score_intervals": by_item("score_low", "score_high"),
        "intervals": by_item("interval_first", "interval_last"),
        "comparisons": best.comparisons,
        "level": arguments.level,
        "simultaneous": arguments.simultaneous,
        "status": best.status,
        "notes": best.notes,
    }


def _print(arguments: Namespace, best: Estimate, table: Table) -> None:
    percent, ends = _percent(arguments), zip(table["score_low"], table["score_high"], strict=True)
    print_table(
        {
            "position": table["position"],
            "item": table["item"],
            f"{percent} interval": list(map(span, table["interval_first"], table["interval_last"])),
            "score": [f"{score:z.2f}" for score in table["score"]],
            f"{percent} for score": [f"{low:z.2f} to {high:z.2f}" for low, high in ends],
            "comparisons": list(map(number, table["comparisons"])),
        }
    )
    say()
    if len(best.order) > 1:
        first, second = best.order[:2]
        chance = best.chance(first, second)
        shown = "over 99%" if chance > 0.99 else f"{chance:.0%}"
        say(
            f"Scores are on a log-odds scale. The chance that a new judge or game puts {first} "
            f"before {second} is {shown}."
        )
    say(
        f"All position intervals hold at once, with {percent} confidence."
        if arguments.simultaneous
        else "Each position interval holds for its own item; --simultaneous makes all hold at once."
    )
    for note in best.notes:
        say(note)
