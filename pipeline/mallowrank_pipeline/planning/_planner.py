"""From a resolved config to the checked plan."""

import json
import math
import os
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from mallowrank import InputError
from mallowrank._bridge import (
    check_cell_count,
    check_choice,
    check_count,
    check_dense,
    check_item_count,
)
from mallowrank_pipeline._definitions import Definition, is_ours
from mallowrank_pipeline._fingerprint import fingerprint, module_digests
from mallowrank_pipeline._methods import CallSettings, may_return_metrics
from mallowrank_pipeline._metrics import needs_relevance
from mallowrank_pipeline._regimes import RANDOM_Q_TARGET
from mallowrank_pipeline._targets import Target
from mallowrank_pipeline.planning._best_known import attach_best_known
from mallowrank_pipeline.planning._cells import Cell, InstanceMaker, Key
from mallowrank_pipeline.planning._config import SIZES, listed, measure_named, names_in
from mallowrank_pipeline.planning._files import FILE_TARGETS, digest_of, file_cells
from mallowrank_pipeline.planning._plan import TRUTH, Plan, base_name
from mallowrank_pipeline.planning._truth import attach_truth

_Config = dict[str, Any]
_MOST_ROWS = 10**9  # The driver holds a byte for each.
_SWEPT = (*SIZES, "replications", "methods")
_LEAST_GIB = 0.05  # Less could be used up by the pages of the libraries that a call touches.


def make_plan(config: _Config) -> Plan:
    _check_whole(config)
    plan = Plan(config["seed"], [], {}, settings=_settings(config))
    cells: dict[Key, Cell] = {}
    for name, regime in config["regime"].items():
        for changes in config["sweeps"].get(name) or [{}]:
            sweep = _sweep(regime, changes, config)
            count = check_count("replications", sweep["replications"])
            methods = _add_methods(plan, listed("methods", sweep["methods"]), config)
            for cell in _cells(name, regime, sweep, config):
                _add_work(cells.setdefault(cell.key, cell), methods, count, changes)
    plan.cells = list(cells.values())
    if plan.rows > _MOST_ROWS:
        raise InputError(
            f"the run would have {plan.rows:,} rows, more than the limit of {_MOST_ROWS:,}: "
            "lower replications"
        )
    for cell in plan.cells:
        cell.identify(plan.seed)
    plan.modules = {target: module_digests(target) for target in plan.fingerprints}
    for name in names_in(config, "metrics"):
        plan = plan.with_metric(name, _definition("metric", name, config))
    # The metrics that a method returns are not known before it has run.
    metrics = None if any(map(may_return_metrics, plan.methods.values())) else plan.metrics
    for name, regime in config["regime"].items():
        if measure := config["rank_by"] or regime["rank_by"]:
            plan.rank_by[name] = measure_named(measure, metrics)
    if config["baseline"]:
        check_choice("baseline", config["baseline"], plan.methods)
        plan.baseline = config["baseline"]
    if config["best_known"]:
        attach_best_known(plan.cells, config["best_known"])
    if config["truth"]:
        attach_truth(plan.cells, config["truth"])
        plan.truth_file = os.path.expanduser(config["truth"])
        plan.truth_digest = digest_of(plan.truth_file)
    _check_relevance(plan)
    return plan


def _check_relevance(plan: Plan) -> None:
    """Refuse a metric that would have no value in any row."""
    if any(cell.known.relevance or cell.code for cell in plan.cells):
        return
    for name, definition in plan.metrics.items():
        if needs_relevance(definition):
            raise InputError(
                f"the metric {name} needs the items' relevance: give truth=FILE, with TREC qrels "
                "or a column named relevance"
            )


def _check_whole(config: _Config) -> None:
    check_count("seed", config["seed"], 0)
    if config["cluster"] and (config["scheduler"] or config["workers"] == 0):
        raise InputError("cluster= starts workers, so it cannot go with scheduler= or workers=0")
    if config["workers"] is not None:
        check_count("workers", config["workers"], 0)
        if config["scheduler"]:
            raise InputError("workers= sizes a local cluster, so it cannot go with scheduler=")
    if None in config["budget"].values() and config["time_limit"] is None:
        raise InputError("without a budget a search may never end: budget=none needs a time_limit")
    regimes = config["regime"]
    if not regimes:
        raise InputError("no regime is selected")
    reads_files = any(regime["_target_"] in FILE_TARGETS for regime in regimes.values())
    if reads_files != (config["files"] is not None):
        raise InputError(
            "regime=files and files=PATH_OR_GLOB go together, as do regime=holdout and files="
        )
    for name in ("by", "truth"):
        if config[name] is not None and not reads_files:
            raise InputError(f"{name}= is about files, so it needs regime=files or regime=holdout")
    for name in SIZES:
        is_used = any(_has_size(regime, name) for regime in regimes.values())
        if config[name] is not None and not is_used:
            raise InputError(f"{name}= has no meaning for regime={','.join(regimes)}")


def _settings(config: _Config) -> CallSettings:
    settings = CallSettings(*(config[name] for name in CallSettings._fields))
    check_count("threads", settings.threads)
    seconds = settings.time_limit
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"time_limit must be a positive number of seconds, not {seconds}")
    if settings.memory_limit is not None and not _LEAST_GIB <= settings.memory_limit < 2**20:
        raise InputError(
            f"memory_limit is in GiB, and must be from {_LEAST_GIB} to a million, "
            f"not {settings.memory_limit:g}"
        )
    return settings


def _has_size(regime: _Config, name: str) -> bool:
    return regime["grid"].get(name, regime[name]) is not None


def _sweep(regime: _Config, changes: _Config, config: _Config) -> _Config:
    """The sizes, replications and methods of one sweep of a regime.

    An override beats the grid, the profile and the regime, for the keys that the regime has.
    """
    sweep: _Config = dict.fromkeys(_SWEPT)
    for name in _SWEPT:
        if name not in SIZES or _has_size(regime, name):
            values = (layer.get(name) for layer in (config, regime["grid"], changes, regime))
            sweep[name] = next((value for value in values if value is not None), None)
    return sweep


def _points(grid: _Config) -> Iterator[_Config]:
    names = sorted(grid)
    for values in product(*(listed(f"grid.{name}", grid[name]) for name in names)):
        yield dict(zip(names, values, strict=True))


def _as_params(point: _Config) -> str:
    return json.dumps(point, sort_keys=True, ensure_ascii=False)


def _definition(group: str, name: str, config: _Config) -> Definition:
    known = [each for each in config[group] if each != TRUTH]
    check_choice(group, name, known)
    definition = config[group][name]
    if not isinstance(definition, dict) or "_target_" not in definition:
        raise InputError(f"the config of {group} {name} has no _target_")
    return definition


def _add_methods(plan: Plan, names: list[Any], config: _Config) -> list[str]:
    """Add the methods to the plan, and return their names in the rows.

    Each point of a method's grid has a name of its own.
    """
    added = []
    for base in map(str, names):
        definition = dict(_definition("method", base, config))
        try:
            grid = _take_grid(definition)
            code = fingerprint(definition["_target_"])
        except InputError as error:
            raise InputError(f"method {base}: {error}") from None
        for point in _points(grid):
            name = base
            if point:
                values = ",".join(f"{option}={_as_typed(point[option])}" for option in point)
                name = f"{base}[{values}]"
                plan.method_params[name] = _as_params(point)
            plan.methods[name] = definition | point
            if code:
                plan.method_code[name] = code
            added.append(name)
    return added


def _as_typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def _take_grid(definition: Definition) -> _Config:
    """Remove the grid from a method's definition, and return it.

    A function that has a parameter named `grid` keeps it as an option.
    """
    if "grid" not in definition or "grid" in Target(definition).parameters:
        return {}
    grid = definition.pop("grid") or {}
    if not isinstance(grid, dict):
        raise InputError("a grid gives values for each option, as in grid.width=[10,100]")
    return grid


def _add_work(cell: Cell, methods: list[str], count: int, changes: _Config) -> None:
    for method in methods:
        cell.replications[method] = max(cell.replications.get(method, 0), count)
        options = changes.get("options", {}).get(base_name(method), {})
        swept = method.partition("[")[2]
        if options := {name: value for name, value in options.items() if f"{name}=" not in swept}:
            cell.options[method] = options


def _cells(name: str, regime: _Config, sweep: _Config, config: _Config) -> Iterator[Cell]:
    grid = {key: values for key, values in regime["grid"].items() if key not in SIZES}
    code = fingerprint(regime["_target_"])
    for point in _points(grid):
        source = {"_target_": regime["_target_"]} | regime["params"] | point
        if regime["_target_"] in FILE_TARGETS:
            yield from file_cells(name, source, _as_params(point), config["files"], config["by"])
            continue
        axes = (listed(axis, sweep[axis]) for axis in ("n", "n_rankings", "theta"))
        for n, count, theta in product(*axes):
            check_item_count(check_count("n", n))
            if count is not None:
                check_cell_count(check_count("n_rankings", count), n)
            key = Key(name, n, count, _checked_theta(theta), None, _as_params(point))
            cell = Cell(key, source, code=code)
            _check_generator(cell)
            yield cell


def _check_generator(cell: Cell) -> None:
    InstanceMaker(cell, 0).check()
    if cell.source["_target_"] == RANDOM_Q_TARGET:
        check_dense(cell.key.n, f"regime={cell.key.regime}")
    if is_ours(cell.source["_target_"]):  # A tiny instance finds impossible values.
        key = cell.key._replace(n=min(cell.key.n, 3), n_rankings=cell.key.n_rankings and 1)
        InstanceMaker(replace(cell, key=key), 0).make(np.random.default_rng(0), 0)


def _checked_theta(theta: object) -> float | None:
    if theta is None:
        return None
    if isinstance(theta, bool) or not isinstance(theta, int | float) or not 0 <= theta < math.inf:
        raise InputError(f"theta must be a finite, non-negative number, not {theta!r}")
    return float(theta)
