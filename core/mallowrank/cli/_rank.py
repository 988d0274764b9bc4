"""`mallowrank rank`."""

import math
import sys
import time
from argparse import Namespace
from typing import Any

from mallowrank._errors import InputError
from mallowrank.cli._files import deliver, memory_bytes, read_input, say_reading, why_stopped
from mallowrank.data._access import weights_of
from mallowrank.data._labels import index_order
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings, as_pairwise, mean_ranks
from mallowrank.display._terminal import joined, number, print_json, print_table, say, tell
from mallowrank.solvers._budget import usable_cores
from mallowrank.solvers._consensus import Consensus, consensus

_DEFAULT_SECONDS = {"exact": 60.0, "searchpi": 60.0}


class _ProgressLines:
    """Reports cost and bound when they have moved, once a second at most."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._next, self._shown = self._started + 1, ""

    def __call__(self, cost: float, lower_bound: float) -> None:
        now = time.monotonic()
        line = f"cost {number(cost)}, lower bound {number(lower_bound)}"
        if now >= self._next and (line != self._shown or now >= self._next + 10):
            hint = (
                "  (Ctrl-C gives the best so far)"
                if sys.stderr.isatty() and not self._shown
                else ""
            )
            tell(f"{now - self._started:5.0f} s  {line}{hint}")
            self._next, self._shown = now + 1, line


def run(arguments: Namespace) -> None:
    if arguments.all and arguments.method != "exact":
        raise InputError("--all needs --method exact")
    data = read_input(arguments)
    seconds = arguments.time_limit
    best = consensus(
        data,
        arguments.method,
        time_limit=_DEFAULT_SECONDS.get(arguments.method) if seconds is None else seconds,
        memory_limit=memory_bytes(arguments),
        seed=arguments.seed,
        threads=usable_cores() if arguments.threads is None else arguments.threads,
        progress=_ProgressLines(),
        **({"max_orders": arguments.max_orders} if arguments.all else {}),
    )
    table = _table(data, best)

    def show() -> None:
        if arguments.json:
            record = vars(best) | {
                "gap": best.gap,
                "method": arguments.method,
                "reading": data.reading,
            }
            if not arguments.all:
                del record["orders"], record["orders_complete"]
            print_json(record)
        else:
            say_reading(arguments, data)
            _print(table, best, arguments.max_orders)

    deliver(
        arguments,
        table,
        lambda plots, path: plots.plot_pairwise(as_pairwise(data), best.order, path),
        show,
    )


def _table(data: Rankings | Pairwise, best: Consensus) -> dict[str, list[Any]]:
    order, weights = index_order(best.order, data.items, "order"), weights_of(data)
    margins = weights.at(order[:-1], order[1:]) - weights.at(order[1:], order[:-1])
    return {
        "position": list(range(1, len(order) + 1)),
        "item": best.order,
        "mean_rank": [
            None if math.isnan(rank) else rank + 1 for rank in mean_ranks(data)[order].tolist()
        ],
        "margin": [*margins.tolist(), None],
    }


def _print(table: dict[str, list[Any]], best: Consensus, cap: int) -> None:
    print_table(
        {
            "position": table["position"],
            "item": table["item"],
            "mean rank": ["" if rank is None else f"{rank:.2f}" for rank in table["mean_rank"]],
            "margin over next": [number(margin, 6) for margin in table["margin"]],
        }
    )
    say()
    if best.optimal:
        say(f"Cost {number(best.cost)}: proved optimal.")
    else:
        say(
            f"Cost {number(best.cost)}, lower bound {number(best.lower_bound)}: "
            f"gap {best.gap:.3%}, no proof{why_stopped(best.status)}."
        )
    if best.orders is None:
        if best.unique is False:
            say("The optimum is not unique: --all lists the other optimal orders.")
        return
    count = len(best.orders)
    if best.orders_complete:
        say("It is the only optimal order." if count == 1 else f"All {count:,} optimal orders:")
    elif count == cap:
        say(f"The list hit its cap of {cap:,} optimal orders (see --max-orders):")
    else:
        say(f"The search stopped after finding {count:,} optimal orders; there may be more.")
    for order in best.orders:
        say(f"  {joined(order)}")
