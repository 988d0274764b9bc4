"""`mallowrank rank`."""

import math
from argparse import Namespace
from dataclasses import fields
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from mallowrank.base._choices import DEFAULT_SECONDS
from mallowrank.base._cores import usable_cores
from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints, Label
from mallowrank.cli._files import (
    deliver,
    memory_bytes,
    read_inputs,
    reading_record,
    say_reading,
)
from mallowrank.cli._groups import Answer, run_groups, shows_only_orders
from mallowrank.cli._intervals import Spread, check_interval_flags, check_resampling, resample
from mallowrank.cli._progress import showing_status
from mallowrank.cli._tables import print_rows
from mallowrank.data._access import ballots_of, complete_ballots_in, is_counted, weights_of
from mallowrank.data._labels import index_order
from mallowrank.data._limits import check_dense
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise, mean_ranks
from mallowrank.display._status import set_cost_status
from mallowrank.display._stops import why_stopped
from mallowrank.display._terminal import joined, number, print_json, say, span, tell
from mallowrank.formats.telling._reading_log import listing
from mallowrank.solvers._budget import Budget
from mallowrank.solvers._consensus import Consensus, consensus, positions_of
from mallowrank.solvers._many import Share
from mallowrank.solvers._positional import ORDERS

_LIMITED_METHODS = ("exact", "searchpi")
_MOST_ITEMS_WHEN_LATE = 100  # The first answer for so few takes only milliseconds.


def run(arguments: Namespace) -> None:
    _check_flags(arguments)
    seconds = arguments.time_limit
    if seconds is None and (arguments.intervals or arguments.method in _LIMITED_METHODS):
        seconds = DEFAULT_SECONDS
    if arguments.by is not None:
        run_groups(arguments, seconds, partial(_answer, arguments, seconds), _shown, _summary)
        return
    ((query, data),) = read_inputs(arguments).items()
    if arguments.plot and not arguments.intervals:
        check_dense(len(data.items), "a heat map")
    resampled = None
    if arguments.intervals:  # The consensus may take half of the time, and the resamples the rest.
        budget = Budget(seconds)
        check_resampling(arguments, data, budget)
        with showing_status():
            best = _solve(arguments, data, budget.time_limit / 2)
        resampled = resample(arguments, data, best, budget)
    else:
        with showing_status():
            best = _solve(arguments, data, seconds)
    spread = resampled if isinstance(resampled, Spread) else None
    order = index_order(best.order, data.items, "order")
    table = _table(data, best, order) | (resampled.columns() if resampled else {})
    table |= _wins_and_losses(data, order)
    notes = resampled.notes + best.notes if resampled else best.notes

    def draw(plots: ModuleType, path: Path) -> None:
        if spread:
            spread.plot(table["position"], path)
        elif resampled:
            tell(f"warning: {path} was not drawn, since there are no intervals")
        else:
            plots.plot_pairwise(as_pairwise(data), best.order, path)

    def show() -> None:
        if arguments.json:
            doubt = resampled.record() if resampled else {}
            print_json(_record(arguments, data, best) | doubt | {"notes": notes})
        else:
            say_reading(arguments, data)
            _print(arguments, table, best, spread)
            for note in notes:
                say(note)

    deliver(arguments, table, draw, show, {query: best.order})


def _check_flags(arguments: Namespace) -> None:
    if (arguments.all or arguments.ties) and arguments.method != "exact":
        raise InputError(f"{'--all' if arguments.all else '--ties'} needs --method exact")
    if arguments.all and arguments.ties:
        raise InputError("--all lists strict orders, so it cannot go with --ties")
    if arguments.tie_cost is not None and not arguments.ties:
        raise InputError("--tie-cost needs --ties")
    check_interval_flags(arguments)
    if arguments.by is not None and (arguments.all or arguments.intervals):
        flag = "--all" if arguments.all else "--intervals"
        raise InputError(f"{flag} cannot go with --by: choose one group with --where")
    memory_bytes(arguments)


def _solve(
    arguments: Namespace,
    data: Rankings | Pairwise,
    seconds: float | None,
    share: Share | None = None,
) -> Consensus:
    """Find the consensus as the flags ask. `share` is given for one of several groups."""
    threads = usable_cores() if arguments.threads is None else arguments.threads
    return consensus(
        data,
        arguments.method,
        time_limit=seconds,
        memory_limit=max(memory_bytes(arguments) / (share.beside if share else 1), 2**20),
        seed=arguments.seed,
        threads=share.threads if share else threads,
        ties=arguments.ties,
        progress=None if share else set_cost_status,
        **({"max_orders": arguments.max_orders} if arguments.all else {}),
        **({} if arguments.tie_cost is None else {"tie_cost": arguments.tie_cost}),
    )


def _answer(
    arguments: Namespace,
    limit: float | None,
    data: Rankings | Pairwise,
    share: Share,
    earlier: Answer | None,
) -> Answer:
    """The consensus of one group, or the `earlier` answer if that is better."""
    if shows_only_orders(arguments) and arguments.method in ORDERS:
        return Answer(_labels(data, ORDERS[arguments.method](data)), "heuristic")
    if share.seconds == 0 and not is_counted(data) and len(data.items) > _MOST_ITEMS_WHEN_LATE:
        return earlier or _late_answer(arguments, data)
    best = _solve(arguments, data, None if limit is None else share.seconds, share)
    if earlier and not best.optimal and (earlier.record["cost"] or math.inf) < best.cost:
        return earlier
    order = index_order(best.order, data.items, "order")
    table = _table(data, best, order) | _wins_and_losses(data, order)
    record = _record(arguments, data, best) | {"notes": best.notes}
    return Answer(best.order, best.status, table, record, best.notes)


def _late_answer(arguments: Namespace, data: Rankings | Pairwise) -> Answer:
    """Borda's order, for a large group whose turn comes after the time limit."""
    order = _labels(data, ORDERS["rrf" if arguments.method == "rrf" else "borda"](data))
    found = "" if arguments.method in ORDERS else "the order is Borda's, and "
    notes = [f"No time was left to count the pairs, so {found}the cost is unknown."]
    best = Consensus(order=order, cost=0, lower_bound=0, optimal=False, status="time_limit")
    record = _record(arguments, data, best) | {"cost": None, "gap": None, "notes": notes}
    table = {"position": positions_of(best), "item": order, "mean_rank": [], "margin": []}
    return Answer(order, best.status, table, record, notes)


def _labels(data: Rankings | Pairwise, order: Ints) -> list[Label]:
    return [data.items[at] for at in order.tolist()]


def _summary(answers: dict[str, Answer]) -> list[str]:
    records = {n: a.record for n, a in answers.items() if a.record.get("cost") is not None}
    if not records:
        return []
    cost, bound = (sum(r[key] for r in records.values()) for key in ("cost", "lower_bound"))
    total = f"Total cost {number(cost)}"
    if len(records) < len(answers):
        total += f" in {len(records):,} of {len(answers):,} groups"
    unproved = [name for name, record in records.items() if not record["optimal"]]
    if not unproved:
        return [f"{total}: each order is proved optimal."]
    return [
        f"{total}, lower bound {number(bound)}: {len(records) - len(unproved):,} proved optimal, "
        f"and no proof for {listing(unproved, 3)}{why_stopped(records[unproved[0]]['status'])}."
    ]


def _record(arguments: Namespace, data: Rankings | Pairwise, best: Consensus) -> dict[str, Any]:
    record = {field.name: getattr(best, field.name) for field in fields(best)}
    record |= {"gap": best.gap, "method": arguments.method} | reading_record(data)
    if not arguments.all:
        del record["orders"], record["orders_complete"]
    if not arguments.ties:
        del record["groups"], record["tau_x"]
    return record


def _table(data: Rankings | Pairwise, best: Consensus, order: Ints) -> dict[str, list[Any]]:
    weights = weights_of(data)
    margins = weights.at(order[:-1], order[1:]) - weights.at(order[1:], order[:-1])
    return {
        "position": positions_of(best),
        "item": best.order,
        "mean_rank": [
            None if math.isnan(rank) else rank + 1 for rank in mean_ranks(data)[order].tolist()
        ],
        "margin": [*margins.tolist(), None],
    }


def _wins_and_losses(data: Rankings | Pairwise, order: Ints) -> dict[str, list[Any]]:
    """Columns of wins and losses for games, where a mean rank says little, and otherwise none.

    A ballot of two among more items is a game too.
    """
    if isinstance(data, Rankings):
        longest = ballots_of(data).lengths.max()
        if data.unranked == "bottom" or longest > 2 or longest == len(order):
            return {}
    elif complete_ballots_in(data):
        return {}
    rivals = weights_of(data).rivals
    owners = rivals.owners
    sides = {"wins": rivals.wins, "losses": rivals.losses}
    return {
        name: np.bincount(owners, side, len(order))[order].astype(float).tolist()
        for name, side in sides.items()
    }


def _shown(table: dict[str, list[Any]], spread: Spread | None = None) -> dict[str, list[Any]]:
    shown = {"position": table["position"], "item": table["item"]}
    if spread:
        shown[spread.title] = [span(*ends) for ends in spread.spans.values()]
    if "wins" in table:
        shown |= {name: [number(count, 6) for count in table[name]] for name in ("wins", "losses")}
    if "wins" not in table or None in table["wins"]:
        shown["mean rank"] = ["" if rank is None else f"{rank:.2f}" for rank in table["mean_rank"]]
    return shown | {"margin over next": [number(margin, 6) for margin in table["margin"]]}


def _print(
    arguments: Namespace, table: dict[str, list[Any]], best: Consensus, spread: Spread | None
) -> None:
    print_rows(arguments, _shown(table, spread))
    say()
    if best.optimal:
        say(f"Cost {number(best.cost)}: proved optimal.")
    else:
        say(
            f"Cost {number(best.cost)}, lower bound {number(best.lower_bound)}: "
            f"gap {best.gap:.3%}, no proof{why_stopped(best.status)}."
        )
    if best.tau_x is not None:
        say(f"Tied items share a position. The mean correlation, tau_x, is {best.tau_x:.5f}.")
    if spread:
        spread.explain()
    if best.orders is None:
        if best.unique is False:
            say("The optimum is not unique: --all lists the other optimal orders.")
        return
    count = len(best.orders)
    cap = arguments.max_orders
    if best.orders_complete:
        say("It is the only optimal order." if count == 1 else f"All {count:,} optimal orders:")
    elif count == cap:
        say(f"The list hit its cap of {cap:,} optimal orders (see --max-orders):")
    else:
        say(f"The search stopped after finding {count:,} optimal orders; there may be more.")
    for order in best.orders:
        say(f"  {joined(order)}")
