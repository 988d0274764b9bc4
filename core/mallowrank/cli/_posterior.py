"""`mallowrank posterior`."""

from argparse import Namespace

import numpy as np

from mallowrank._errors import InputError
from mallowrank.cli._files import deliver, read_input, say_approximation, say_reading
from mallowrank.display._terminal import print_json, print_table, say
from mallowrank.inference.posterior import posterior
from mallowrank.model._prior import Prior


def run(arguments: Namespace) -> None:
    if arguments.prior_strength == 0:
        raise InputError("a prior of strength 0 is improper: give a positive --prior-strength")
    if not 0 < arguments.level < 1:
        raise InputError(f"--level must be between 0 and 1, not {arguments.level}")
    data = read_input(arguments)
    result = posterior(data, arguments.model, prior=Prior(arguments.prior_strength or 1.0))
    positions = np.arange(1, len(data.items) + 1)
    means = {item: float(row @ positions) for item, row in result.rank_probabilities.items()}
    items = sorted(means, key=means.__getitem__)
    chances = np.array([result.rank_probabilities[item] for item in items])
    intervals = result.credible_intervals(arguments.level)
    spans = [(intervals[item][0] + 1, intervals[item][1] + 1) for item in items]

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
                    "model": arguments.model,
                    "reading": data.reading,
                }
            )
        else:
            say_reading(arguments, data)
            print_table(
                {
                    "item": items,
                    "mean position": [f"{means[item]:.2f}" for item in items],
                    f"{100 * arguments.level:g}% interval": [
                        f"{low} to {high}" for low, high in spans
                    ],
                    "likeliest position": (chances.argmax(axis=1) + 1).tolist(),
                    "its probability": [f"{chance:.3f}" for chance in chances.max(axis=1)],
                }
            )
            say()
            thetas = ", ".join(f"{theta:.4f}" for theta in np.atleast_1d(result.theta_mean))
            say(f"Posterior mean of theta: {thetas or 'none for one item'}.")
            say(f"Log-evidence {result.log_evidence:.4f}, summed over every centre.")
            say_approximation(result.approximation)

    by_position = {f"p{at}": column.tolist() for at, column in enumerate(chances.T, start=1)}
    deliver(
        arguments,
        {"item": items, **by_position},
        lambda plots, path: plots.plot_rank_probabilities(items, chances, path),
        show,
    )
