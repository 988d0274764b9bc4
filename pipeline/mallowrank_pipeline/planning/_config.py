"""The shape of the configs, and where they are."""

import re
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from mallowrank import InputError


@dataclass
class Sweep:
    """A grid of instances and the methods to run on them. A size may be a number or a list."""

    n: Any = None
    theta: Any = None
    n_rankings: Any = None
    replications: int | None = None
    methods: Any = None


@dataclass
class Regime(Sweep):
    _target_: str = MISSING
    params: dict[str, Any] = field(default_factory=dict)


@dataclass
class Budgets:
    nodes: int = MISSING
    exact_work: float = MISSING
    local_search_work: float = MISSING


@dataclass
class Experiment(Sweep):
    seed: int = 0
    files: Any = None
    output_dir: str | None = None
    report: bool = True
    workers: int | None = None
    scheduler: str | None = None
    budget: Budgets = field(default_factory=Budgets)
    regime: dict[str, Regime] = field(default_factory=dict)
    sweeps: dict[str, list[Sweep]] = field(default_factory=dict)
    method: dict[str, Any] = field(default_factory=dict)


def register_schema() -> None:
    ConfigStore.instance().store(name="schema", node=Experiment)


def config_folder() -> Path:
    """The wheel carries the configs. In a checkout they are read in place."""
    package = Path(__file__).resolve().parent
    return package / "conf" if (package / "conf").is_dir() else package.parents[1] / "conf"


def without_interpolation(value: Any) -> Any:
    """Resolved values, written so that OmegaConf reads a "${" in them as text."""
    if isinstance(value, dict):
        return {key: without_interpolation(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(without_interpolation, value))
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value


def listed(name: str, value: Any) -> list[Any]:
    if value == [] or (value is None and name in ("n", "methods")):
        raise InputError(f"{name} needs at least one value")
    return value if isinstance(value, list) else [value]


def method_names(config: dict[str, Any]) -> set[str]:
    """Every name that some list of methods holds."""
    layers = (config, *config["regime"].values(), *chain(*config["sweeps"].values()))
    lists = (listed("methods", layer["methods"]) for layer in layers if layer.get("methods"))
    return set(map(str, chain(*lists)))
