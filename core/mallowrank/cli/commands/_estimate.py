"""`mallowrank estimate`."""

from argparse import Namespace
from datetime import date
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from mallowrank.base._errors import check_level
from mallowrank.cli._files import deliver, read_inputs, reading_record, say_reading
from mallowrank.cli._groups import Answer, Table, run_groups
from mallowrank.cli._tables import print_rows
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.display._terminal import number, print_json, say, span
from mallowrank.inference.scores import Estimate, effect_sentences, estimate, has_history, table_of
from mallowrank.solvers._many import Share

_SCALE = "Scores are on a log-odds scale."


def run(arguments: Namespace) -> None:
    check_level("--level", arguments.level)
    seconds = arguments.time_limit
    if arguments.by is not None:
        solve = partial(_answer, arguments)
        shown = partial(_shown, arguments)
        run_groups(arguments, seconds, solve, shown, lambda _: [_SCALE, _on_intervals(arguments)])
        return
    ((query, data),) = read_inputs(arguments).items()
    best = _estimate(arguments, data, seconds)
    table = table_of(best, arguments.level, arguments.simultaneous)
    percent = _percent(arguments)

    def draw(_: ModuleType, path: Path) -> None:
        from mallowrank.cli.figures._history_plot import plot_history  # Slow to import.
        from mallowrank.cli.figures._interval_plot import plot_scores

        if has_history(best):
            plot_history(best, arguments.level, path)
        else:
            plot_scores(_rows(table, slice(_main_size(best))), f"{percent} interval", path)

    def show() -> None:
        if arguments.json:
            print_json(_record(arguments, best, table) | reading_record(data))
        else:
            say_reading(arguments, data)
            _print(arguments, best, table)

    deliver(arguments, table, draw, show, {query: best.order})


def _estimate(arguments: Namespace, data: Rankings | Pairwise, seconds: float) -> Estimate:
    activity = not arguments.no_activity
    return estimate(
        data, seed=arguments.seed, time_limit=seconds, activity=activity, model=arguments.model
    )


def _answer(
    arguments: Namespace, data: Rankings | Pairwise, share: Share, earlier: Answer | None
) -> Answer:
    """The estimate for one group, or the `earlier` answer if this one is interrupted."""
    best = _estimate(arguments, data, share.seconds)
    if earlier and best.status == "interrupted":
        return earlier
    table = table_of(best, arguments.level, arguments.simultaneous)
    record = _record(arguments, best, table) | reading_record(data)
    effects = effect_sentences(best, arguments.level)
    table |= _effect_columns(best, arguments.level)
    return Answer(best.order, best.status, table, record, best.notes, effects)


def _effect_columns(best: Estimate, level: float) -> Table:
    """A group's effects and their intervals, repeated in each of its rows."""
    columns = {}
    for name, ends in best.effect_intervals(level).items():
        for suffix, value in zip(("", "_low", "_high"), (best.effects[name], *ends), strict=True):
            columns[f"effect_{name}{suffix}"] = [value] * len(best.order)
    return columns


def _percent(arguments: Namespace) -> str:
    return f"{100 * arguments.level:g}%"


def _record(arguments: Namespace, best: Estimate, table: Table) -> dict[str, Any]:
    def by_item(*names: str) -> dict[Any, Any]:
        rows = zip(*(table[name] for name in names), strict=True)
        return dict(zip(best.order, rows, strict=True))

    record = {
        "order": best.order,
        "scores": best.scores,
        "score_intervals": by_item("score_low", "score_high"),
        "intervals": by_item("interval_first", "interval_last"),
        "comparisons": best.comparisons,
        "strays": best.strays,
        "effects": best.effects,
        "effect_intervals": best.effect_intervals(arguments.level),
        "level": arguments.level,
        "simultaneous": arguments.simultaneous,
        "model": arguments.model,
        "settings": best.settings,
        "status": best.status,
        "notes": best.notes,
    }
    if "last_game" in table:
        times = (str(time) if isinstance(time, date) else time for time in table["last_game"])
        record["last_game"] = dict(zip(best.order, times, strict=True))
    return record


def _shown(arguments: Namespace, table: Table) -> Table:
    percent = _percent(arguments)
    ends = zip(table["score_low"], table["score_high"], strict=True)
    shown = {
        "position": table["position"],
        "item": table["item"],
        f"{percent} interval": list(map(span, table["interval_first"], table["interval_last"])),
        "score": [f"{score:z.2f}" for score in table["score"]],
        f"{percent} for score": [f"{low:z.2f} to {high:z.2f}" for low, high in ends],
        "comparisons": list(map(number, table["comparisons"])),
    }
    if "last_game" in table:
        shown["last game"] = ["" if time is None else str(time) for time in table["last_game"]]
    return shown


def _on_intervals(arguments: Namespace) -> str:
    if arguments.simultaneous:
        whose = "All position intervals"
        if arguments.by is not None:
            whose += " of a group"
        return f"{whose} hold at once, with {_percent(arguments)} confidence."
    return "Each position interval holds for its own item; --simultaneous makes all hold at once."


def _main_size(best: Estimate) -> int:
    return len(best.order) - len(best.strays)


def _rows(table: Table, chosen: slice) -> Table:
    return {title: cells[chosen] for title, cells in table.items()}


def _print(arguments: Namespace, best: Estimate, table: Table) -> None:
    print_rows(arguments, _shown(arguments, _rows(table, slice(_main_size(best)))))
    say()
    if best.strays and not arguments.top:
        shown = _shown(arguments, _rows(table, slice(_main_size(best), None)))
        del shown["position"], shown[f"{_percent(arguments)} interval"]
        say("Strays, whose scores do not compare with those above:")
        print_rows(arguments, shown)
        say()
    if len(best.order) > 1:
        first, second = best.order[:2]
        chance = best.chance(first, second)
        percent = "over 99%" if chance > 0.99 else f"{chance:.0%}"
        terms = ", on equal terms" if best.effects else ""
        say(
            f"{_SCALE} The chance that a new judge or game puts {first} before {second} is "
            f"{percent}{terms}."
        )
    for sentence in effect_sentences(best, arguments.level):
        say(sentence)
    say(_on_intervals(arguments))
    for note in best.notes:
        say(note)
