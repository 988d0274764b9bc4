"""`mallowrank posterior`."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import compress

import numpy as np

from mallowrank.base._errors import InputError, check_level
from mallowrank.cli._files import deliver, read_input, reading_record, say_reading
from mallowrank.cli._progress import showing_status
from mallowrank.cli._tables import print_rows
from mallowrank.display._stops import why_stopped
from mallowrank.display._terminal import print_json, say
from mallowrank.inference._notes import marks_for
from mallowrank.inference.posterior import Posterior, position_table, posterior
from mallowrank.model._prior import Prior


def run(arguments: Namespace) -> None:
    if arguments.prior_strength == 0:
        raise InputError("a prior of strength 0 is improper: give a positive --prior-strength")
    check_level("--level", arguments.level)
    data = read_input(arguments)
    model = arguments.model
    prior = Prior(arguments.prior_strength or 1.0)
    seconds = arguments.time_limit
    with showing_status():
        result = posterior(
            data,
            model,
            prior=prior,
            method=arguments.method,
            seed=arguments.seed,
            time_limit=seconds,
        )
    table = position_table(result, arguments.level)
    items = table["item"]
    chances = np.array([result.rank_probabilities[item] for item in items])
    spans = list(zip(table["interval_first"], table["interval_last"], strict=True))
    ranks = table["expected_rank"]
    marks = table["placed_at_random"]

    def show() -> None:
        if arguments.json:
            print_json(
                {
                    "rank_probabilities": result.rank_probabilities,
                    "log_evidence": result.log_evidence,
                    "log_normalizer": result.log_normalizer,
                    "theta_mean": np.atleast_1d(result.theta_mean),
                    "credible_intervals": dict(zip(items, spans, strict=True)),
                    "level": arguments.level,
                    "approximation": result.approximation,
                    "approximate": result.approximation is not None,
                    "model": model,
                    **reading_record(data),
                    "exact": result.exact,
                    "effective_draws": result.effective_draws,
                    "r_hat": result.r_hat,
                    "status": result.status,
                    "expected_ranks": dict(zip(items, ranks, strict=True)),
                    "placed_at_random": list(compress(items, marks)),
                    "notes": result.notes,
                }
            )
        else:
            say_reading(arguments, data)
            print_rows(
                arguments,
                {
                    "item": items,
                    "mean position": [f"{mean:.2f}" for mean in table["mean_position"]],
                    f"{100 * arguments.level:g}% interval": [
                        f"{low} to {high}" for low, high in spans
                    ],
                    "likeliest position": (chances.argmax(axis=1) + 1).tolist(),
                    "its probability": [f"{chance:.3f}" for chance in chances.max(axis=1)],
                    "expected rank": [f"{rank:.2f}" for rank in ranks],
                    "": marks_for(marks),
                },
            )
            say()
            say("Positions are those in the model's centre. The expected rank is for a new judge.")
            for line in (*_summary(result), *result.notes):
                say(line)

    by_position = {f"p{at}": column for at, column in enumerate(chances.T.tolist(), start=1)}
    deliver(
        arguments,
        {"item": items, **by_position, "expected_rank": ranks, "placed_at_random": marks},
        lambda plots, path: plots.plot_rank_probabilities(items, chances, ranks, marks, path),
        show,
    )


def _summary(result: Posterior) -> Iterator[str]:
    thetas = ", ".join(f"{theta:.4f}" for theta in np.atleast_1d(result.theta_mean))
    yield f"Posterior mean of theta: {thetas or 'none for one item'}."
    if result.exact:
        yield f"Log-evidence {result.log_evidence:.4f}, summed over every centre."
    else:
        yield (
            f"Sampled{why_stopped(result.status)}: at least {result.effective_draws:,.0f} "
            f"effective draws for each item, R-hat at most {result.r_hat:.3f}."
        )
