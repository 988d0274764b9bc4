"""`mallowrank fit`, for one model or a mixture."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

from mallowrank.cli._files import (
    deliver,
    memory_bytes,
    read_input,
    say_approximation,
    say_reading,
    why_stopped,
)
from mallowrank.display._terminal import joined, print_json, print_table, say
from mallowrank.inference._fit import Fit, fit
from mallowrank.inference._mixture import Mixture, fit_mixture
from mallowrank.model._prior import Prior


def run(arguments: Namespace) -> None:
    data = read_input(arguments)
    prior = Prior(arguments.prior_strength) if arguments.prior_strength else None
    seconds = 60.0 if arguments.time_limit is None else arguments.time_limit
    result: Fit | Mixture
    if arguments.clusters is None:
        result = fit(
            data,
            arguments.model,
            prior=prior,
            time_limit=seconds,
            memory_limit=memory_bytes(arguments),
        )
        record, table = _fit_record(result), _fit_table(result)
    else:
        result = fit_mixture(
            data,
            arguments.clusters,
            arguments.model,
            prior=prior,
            seed=arguments.seed,
            time_limit=seconds,
        )
        record, table = _mixture_record(result), _membership_table(result)

    def show() -> None:
        if arguments.json:
            print_json(record | {"model": arguments.model, "reading": data.reading})
        else:
            say_reading(arguments, data)
            if isinstance(result, Fit):
                _print_fit(result, "MAP estimate" if prior else "Maximum likelihood")
            else:
                _print_mixture(result)
            say_approximation(result.approximation)

    deliver(arguments, table, lambda plots, path: plots.plot_thetas(result, path), show)


def _fit_record(result: Fit) -> dict[str, Any]:
    record = asdict(result)
    del record["nodes_expanded"], record["nodes_created"]
    return record | {
        "theta": np.atleast_1d(result.theta),
        "theta_se": np.atleast_1d(result.theta_se),
        "theta_se_is": "conditional on the centre",
        "approximate": result.approximation is not None,
    }


def _by_position(values: Any, size: int) -> list[float | None]:
    """The last position has no θ."""
    return [*np.broadcast_to(values, size - 1).tolist(), None]


def _fit_table(result: Fit) -> dict[str, list[Any]]:
    size = len(result.center)
    return {
        "position": list(range(1, size + 1)),
        "item": result.center,
        "theta": _by_position(result.theta, size),
        "theta_se": _by_position(result.theta_se, size),
    }


def _decimals(values: list[float | None]) -> list[str]:
    return ["" if value is None else f"{value:.4f}" for value in values]


def _criteria(result: Fit | Mixture) -> str:
    return f"log-likelihood {result.log_likelihood:.4f}, AIC {result.aic:.2f}, BIC {result.bic:.2f}"


def _print_fit(result: Fit, estimate: str) -> None:
    table = _fit_table(result)
    thetas, errors = table.pop("theta"), table.pop("theta_se")
    if np.ndim(result.theta):
        print_table(table | {"theta": _decimals(thetas), "std. error": _decimals(errors)})
        say()
    else:
        print_table(table)
        say()
        say(f"theta {result.theta:.4f}, std. error {result.theta_se:.4f}.")
    say(f"{estimate}: {_criteria(result)}.")
    if result.optimal:
        say("The centre is proved optimal. Standard errors are conditional on the centre.")
    else:
        say(
            f"No proof{why_stopped(result.status)}: another centre could be better by up to "
            f"{result.gap:.4f}. Standard errors are conditional on the centre."
        )
    if result.kemeny_order:
        name = "The Kemeny order" if result.kemeny_optimal else "The best Kemeny order found"
        say(f"{name} differs from this centre: {joined(result.kemeny_order)}")


def _mixture_record(result: Mixture) -> dict[str, Any]:
    clusters = [
        {"weight": weight, "center": component.center, "theta": np.atleast_1d(component.theta)}
        for weight, component in zip(result.weights, result.components, strict=True)
    ]
    return {
        "center": clusters[0]["center"],
        "theta": clusters[0]["theta"],
        "log_likelihood": result.log_likelihood,
        "optimal": False,
        "status": result.status,
        "aic": result.aic,
        "bic": result.bic,
        "weights": result.weights,
        "clusters": clusters,
        "memberships": result.memberships,
        "approximation": result.approximation,
        "approximate": result.approximation is not None,
    }


def _membership_table(result: Mixture) -> dict[str, list[Any]]:
    return {
        "ranking": list(range(1, len(result.memberships) + 1)),
        "cluster": (result.memberships.argmax(axis=1) + 1).tolist(),
        **{f"p{k}": column.tolist() for k, column in enumerate(result.memberships.T, start=1)},
    }


def _print_mixture(result: Mixture) -> None:
    for k, (weight, component) in enumerate(zip(result.weights, result.components, strict=True), 1):
        size = len(component.center)
        say(f"Cluster {k}, weight {weight:.3f}")
        thetas = _decimals(_by_position(component.theta, size))
        print_table({"position": range(1, size + 1), "item": component.center, "theta": thetas})
        say()
    say(f"Mixture: {_criteria(result)}.")
    say(
        f"EM gives a local maximum, with no proof{why_stopped(result.status)}. "
        "-o or --json gives each ranking's membership."
    )
