"""The shape of the configs, and where they are."""

import operator
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any, cast

from hydra import initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from omegaconf import MISSING, DictConfig, OmegaConf

from mallowrank import InputError
from mallowrank._bridge import check_choice

NAMED_GROUPS = ("method", "metric")  # All their files are loaded, and a list picks from them.
METRIC_PREFIX = "metric_"
MEASURES = ("cost", "distance_to_truth", "heldout_error", "seconds")
SIZES = ("n", "theta", "n_rankings")  # These have columns of their own.
# These are not repeated to resume a run: the folder is named anew, and rerun would start over.
ONE_TIME_KEYS = ("output_dir", "rerun", "keep", "drop")


@dataclass
class Sweep:
    """A grid of instances and the methods to run on them. A size may be a number or a list."""

    n: Any = None
    theta: Any = None
    n_rankings: Any = None
    replications: int | None = None
    methods: Any = None


@dataclass
class ProfileSweep(Sweep):
    budget: dict[str, Any] = field(default_factory=dict)  # In place of the profile's.
    options: dict[str, Any] = field(default_factory=dict)  # What that changes, for each method.


@dataclass
class Regime(Sweep):
    _target_: str = MISSING
    params: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, Any] = field(default_factory=dict)
    rank_by: str | None = None


@dataclass
class Budgets:
    nodes: int | None = MISSING
    exact_work: float | None = MISSING
    local_search_work: float | None = MISSING


@dataclass
class Experiment(Sweep):
    seed: int = 0
    files: Any = None
    by: str | None = None
    truth: str | None = None
    best_known: str | None = None
    metrics: Any = None
    time_limit: float | None = None
    memory_limit: float | None = None
    trace: bool = False
    debug: bool = False
    threads: int = 1
    rerun: Any = None
    keep: Any = None
    drop: Any = None
    output_dir: str | None = None
    report: bool = True
    rank_by: str | None = None
    baseline: str | None = None
    workers: int | None = None
    scheduler: str | None = None
    cluster: dict[str, Any] = field(default_factory=dict)
    budget: Budgets = field(default_factory=Budgets)
    regime: dict[str, Regime] = field(default_factory=dict)
    sweeps: dict[str, list[ProfileSweep]] = field(default_factory=dict)
    method: dict[str, Any] = field(default_factory=dict)
    metric: dict[str, Any] = field(default_factory=dict)


def register_schema(
    folders: Sequence[Path] = (),
    search_path: Sequence[str] = (),
    own: Path | None = None,
    definitions: Mapping[str, dict[str, Any]] = {},
) -> None:
    """Register the schema of the configs with Hydra.

    The schema brings every method's and metric's file along, so a new one needs no entry. `folders`
    and the override `search_path` are the user's own places for configs. `definitions`, by group
    and name, win over files.
    """
    OmegaConf.register_new_resolver("product", operator.mul, replace=True)
    store = ConfigStore.instance()
    store.store(name="types", node=Experiment)
    store.store(name="schema", node={})
    entries: list[str] = []
    with initialize_config_dir(str(own or config_folder()), version_base="1.3"):
        loader = GlobalHydra.instance().config_loader()
        for group in NAMED_GROUPS:
            names = loader.get_group_options(group, overrides=list(search_path))
            entries += _entries_of(group, names, folders, skipped=definitions.get(group, ()))
    store.store(name="schema", node={"defaults": ["types", *entries, "_self_"], **definitions})


def _entries_of(
    group: str, names: list[str], folders: Sequence[Path], skipped: Collection[str]
) -> Iterator[str]:
    paths = {path.stem: path for each in folders for path in Path(each, group).glob("*.yaml")}
    for name in sorted({*names, *paths}):
        if name in skipped or not re.fullmatch(r"\w+", name):
            continue
        if name in paths and _is_flat(paths[name]):  # Its settings are put under its name.
            yield f"{group}/{name}@{group}.{name}"
        else:
            yield f"{group}/{name}"


def resolved(composed: DictConfig, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """The config as plain values, with defaults for keys that an earlier release's config lacks."""
    config = asdict(Experiment()) | _plain(composed)
    for group in (*NAMED_GROUPS, "regime"):
        if "_target_" in config[group]:
            raise InputError(
                f"a config in {group}/ has its _target_ at the top: start the file NAME.yaml with "
                "the line `NAME:`, and indent its settings under that"
            )
    for name, regime in config["regime"].items():
        config["regime"][name] = asdict(Regime()) | regime
    overridden = {key_of(override) for override in overrides}
    for sweep in chain.from_iterable(config["sweeps"].values()):
        for name, value in sweep.get("budget", {}).items():
            check_choice("budget", name, config["budget"])
            if f"budget.{name}" not in overridden and config["budget"][name] is not None:
                changed: Any = OmegaConf.merge(composed, {"budget": {name: value}})
                _note_changes(sweep.setdefault("options", {}), config, _plain(changed["method"]))
    return config


def _plain(config: Any) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _note_changes(options: dict[str, Any], config: dict[str, Any], methods: dict[str, Any]) -> None:
    for method, definition in methods.items():
        if definition != (usual := config["method"][method]):
            changes = {name: value for name, value in definition.items() if value != usual[name]}
            options[method] = options.get(method, {}) | changes


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def measure_named(name: str, metrics: Collection[str] | None) -> str:
    """The column that `rank_by` means. `metrics` is None while any name may turn out to be one."""
    if name.startswith(METRIC_PREFIX):
        return name
    if metrics is not None:
        check_choice("rank_by", name, [*MEASURES, *metrics])
    return name if name in MEASURES else METRIC_PREFIX + name


def _is_flat(path: Path) -> bool:
    return bool(re.search(r"^_target_ *:", path.read_text("utf-8-sig", "replace"), re.MULTILINE))


def without_shadowed(own: Path, users: Sequence[Path], scratch: Path) -> Path:
    """The main config folder, or a copy in `scratch` without the configs that the user replaces.

    Hydra looks in the main folder first, so ours would otherwise win over a user's config of the
    same name.
    """
    theirs = {
        path.relative_to(folder)
        for folder in users
        for group in (*NAMED_GROUPS, "regime")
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
    """The folder of our configs: inside the package in a wheel, or `conf/` in a checkout."""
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


def names_in(config: dict[str, Any], key: str) -> list[str]:
    """The names under a key that takes none, one or a list."""
    return [str(name) for name in listed(key, config[key])] if config[key] else []
