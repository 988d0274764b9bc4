"""`mallowrank fit`, for one model or a mixture."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import numpy as np

from mallowrank.cli._files import (
    deliver,
    memory_bytes,
    read_input,
    reading_record,
    say_reading,
)
from mallowrank.cli._progress import showing_status
from mallowrank.cli._tables import print_rows
from mallowrank.display._result import columns_of
from mallowrank.display._status import gap_in_words, relative_gap
from mallowrank.display._stops import why_stopped
from mallowrank.display._terminal import joined, print_json, print_table, say
from mallowrank.inference import _notes
from mallowrank.inference._fit import UNDETERMINED, Fit, fit
from mallowrank.inference._mixture import Mixture, cluster_tables, fit_mixture
from mallowrank.model._prior import Prior

Table = dict[str, list[Any]]


def run(arguments: Namespace) -> None:
    data = read_input(arguments)
    model = arguments.model
    prior = Prior(arguments.prior_strength) if arguments.prior_strength else None
    seconds = arguments.time_limit
    result: Fit | Mixture
    if arguments.clusters is None:
        memory = memory_bytes(arguments)
        with showing_status():
            result = fit(data, model, prior=prior, time_limit=seconds, memory_limit=memory)
        tables = [columns_of(result)]
        record = _fit_record(result, tables[0])
        saved = tables[0]
    else:
        with showing_status():
            result = fit_mixture(
                data,
                arguments.clusters,
                model,
                prior=prior,
                seed=arguments.seed,
                time_limit=seconds,
            )
        tables = cluster_tables(result)
        record = _mixture_record(result, tables)
        saved = _membership_table(result)

    def show() -> None:
        if arguments.json:
            print_json(record | {"model": model, **reading_record(data), "notes": result.notes})
            return
        say_reading(arguments, data)
        if isinstance(result, Fit):
            _print_fit(
                arguments, result, tables[0], "MAP estimate" if prior else "Maximum likelihood"
            )
        else:
            _print_mixture(arguments, result, tables)
        for note in result.notes:
            say(note)

    deliver(arguments, saved, lambda plots, path: plots.plot_models(result, tables, path), show)


def _by_item(table: Table) -> dict[str, Any]:
    marks = zip(table["item"], table["placed_at_random"], strict=True)
    return {
        "expected_ranks": dict(zip(table["item"], table["expected_rank"], strict=True)),
        "placed_at_random": [item for item, is_marked in marks if is_marked],
    }


def _fit_record(result: Fit, table: Table) -> dict[str, Any]:
    record = asdict(result)
    del record["nodes_expanded"], record["nodes_created"]
    return record | {
        "theta": np.atleast_1d(result.theta),
        "theta_se": np.atleast_1d(result.theta_se),
        "relative_gap": relative_gap(result.gap, result.log_likelihood),
        "theta_se_is": "conditional on the centre",
        "approximate": result.approximation is not None,
        **_by_item(table),
    }


def _print_model(arguments: Namespace, table: Table, titles: dict[str, str]) -> None:
    shown = {"position": table["position"], "item": table["item"]}
    for key, title in titles.items():
        shown[title] = ["" if value is None else f"{value:.4f}" for value in table[key]]
    shown["expected rank"] = [f"{rank:.2f}" for rank in table["expected_rank"]]
    print_rows(arguments, shown | {"": _notes.marks_for(table["placed_at_random"])})
    say()


def _criteria(result: Fit | Mixture) -> str:
    if _notes.is_composite(result.approximation):
        return f"composite log-likelihood {result.log_likelihood:.4f}"
    return f"log-likelihood {result.log_likelihood:.4f}, AIC {result.aic:.2f}, BIC {result.bic:.2f}"


def _print_fit(arguments: Namespace, result: Fit, table: Table, estimate: str) -> None:
    _print_model(
        arguments,
        table,
        {"theta": "theta", "theta_se": "std. error"} if np.ndim(result.theta) else {},
    )
    if not np.ndim(result.theta):
        say(f"theta {result.theta:.4f}, std. error {result.theta_se:.4f}.")
    say(f"{estimate}: {_criteria(result)}.")
    if result.status == UNDETERMINED:
        say("Every centre and every theta fit this data equally well.")
    elif result.optimal:
        say("The centre is proved optimal. Standard errors are conditional on the centre.")
    else:
        most = ""
        if result.gap < -result.log_likelihood * (1 - 1e-9):
            most = f" by up to {gap_in_words(result.gap, result.log_likelihood)}"
        say(
            f"No proof{why_stopped(result.status)}: another centre could be better{most}. "
            "Standard errors are conditional on the centre."
        )
    if result.kemeny_order:
        name = "The Kemeny order" if result.kemeny_optimal else "The best Kemeny order found"
        say(f"{name} differs from this centre: {joined(result.kemeny_order)}")


def _criteria_table(result: Mixture) -> Table:
    tried = result.by_clusters.values()
    keys = ("log_likelihood", "aic", "bic", "bic_with_centers", "status")
    return {"clusters": [*result.by_clusters], **{k: [getattr(m, k) for m in tried] for k in keys}}


def _mixture_record(result: Mixture, tables: list[Table]) -> dict[str, Any]:
    clusters = [
        {"weight": weight, "center": part.center, "theta": np.atleast_1d(part.theta)}
        | _by_item(table)
        for weight, part, table in zip(result.weights, result.components, tables, strict=True)
    ]
    criteria = _criteria_table(result)
    return {
        "center": clusters[0]["center"],
        "theta": clusters[0]["theta"],
        "log_likelihood": result.log_likelihood,
        "optimal": False,
        "status": result.status,
        "aic": result.aic,
        "bic": result.bic,
        "bic_with_centers": result.bic_with_centers,
        "weights": result.weights,
        "clusters": clusters,
        "memberships": result.memberships,
        "approximation": result.approximation,
        "approximate": result.approximation is not None,
        "expected_ranks": {
            item: sum(part["weight"] * part["expected_ranks"][item] for part in clusters)
            for item in clusters[0]["center"]
        },
        "by_clusters": [
            dict(zip(criteria, row, strict=True)) for row in zip(*criteria.values(), strict=True)
        ],
    }


def _membership_table(result: Mixture) -> Table:
    return {
        "ranking": list(range(1, len(result.memberships) + 1)),
        "cluster": (result.memberships.argmax(axis=1) + 1).tolist(),
        **{f"p{k}": column.tolist() for k, column in enumerate(result.memberships.T, start=1)},
    }


def _print_mixture(arguments: Namespace, result: Mixture, tables: list[Table]) -> None:
    if result.by_clusters:
        criteria = _criteria_table(result)
        titles = {
            "log_likelihood": "log-likelihood",
            "bic": "BIC",
            "bic_with_centers": "BIC with centres",
        }
        remarks = [
            ("chosen" if count == len(tables) else "") + why_stopped(status)
            for count, status in zip(criteria["clusters"], criteria["status"], strict=True)
        ]
        numbers = {title: [f"{x:.2f}" for x in criteria[key]] for key, title in titles.items()}
        print_table({"clusters": criteria["clusters"], **numbers, "": remarks}, [""])
        say()
    for k, (weight, table) in enumerate(zip(result.weights, tables, strict=True), 1):
        say(f"Cluster {k}, weight {weight:.3f}")
        _print_model(arguments, table, {"theta": "theta"})
    measures = _criteria(result)
    if not _notes.is_composite(result.approximation):
        measures += f", BIC with centres {result.bic_with_centers:.2f}"
    say(f"Mixture: {measures}.")
    say(
        f"EM gives a local maximum, with no proof{why_stopped(result.status)}. "
        "-o or --json gives each ranking's membership."
    )
