"""The shape of the configs, and where they are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra import initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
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
    grid: dict[str, Any] = field(default_factory=dict)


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


def register_schema(
    folders: Sequence[Path] = (), search_path: Sequence[str] = (), own: Path | None = None
) -> None:
    """The schema brings every method's file along, so that a new method needs no entry anywhere.

    `folders` and the override `search_path` are the user's own places for configs.
    """
    store = ConfigStore.instance()
    store.store(name="types", node=Experiment)
    store.store(name="schema", node={})
    with initialize_config_dir(str(own or config_folder()), version_base="1.3"):
        loader = GlobalHydra.instance().config_loader()
        names = set(loader.get_group_options("method", overrides=list(search_path)))
    paths = {path.stem: path for each in folders for path in Path(each, "method").glob("*.yaml")}
    # A file whose settings do not stand under its own name is put there.
    files = [
        f"method/{name}" + f"@method.{name}" * (name in paths and _is_flat(paths[name]))
        for name in sorted(names | paths.keys())
        if re.fullmatch(r"\w+", name)
    ]
    store.store(name="schema", node={"defaults": ["types", *files]})


def _is_flat(path: Path) -> bool:
    return bool(re.search(r"^_target_ *:", path.read_text("utf-8-sig", "replace"), re.MULTILINE))


def without_shadowed(own: Path, users: Sequence[Path], scratch: Path) -> Path:
    """Hydra looks in the main folder first. So that a user's method or regime wins over ours of the
    same name, it gets a copy of that folder without those."""
    theirs = {
        path.relative_to(folder)
        for folder in users
        for group in ("method", "regime")
        for path in (folder / group).glob("*.yaml")
        if folder.resolve() != own.resolve()
    }
    if not any((own / name).exists() for name in theirs):
        return own
    for path in own.rglob("*.yaml"):
        if (name := path.relative_to(own)) not in theirs:
            (scratch / name).parent.mkdir(parents=True, exist_ok=True)
            (scratch / name).write_bytes(path.read_bytes())
    return scratch


def config_folder() -> Path:
    """The wheel carries the configs. In a checkout they are read in place."""
    package = Path(__file__).resolve().parents[1]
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
