"""What a Hydra user types by habit. Each does what they expect, or is refused.

Hydra only composes the configs here. Its launchers, sweepers and jobs' settings would act on that
step alone, and not on the work, which Dask spreads afterwards.
"""

import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from hydra.conf import HydraConf
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from mallowrank import InputError
from mallowrank._bridge import did_you_mean
from mallowrank_pipeline.planning._config import (
    NAMED_GROUPS,
    Budgets,
    Experiment,
    ProfileSweep,
    Regime,
    key_of,
)

_NO_LAUNCHERS = (
    "Hydra's launchers do not apply, since Dask spreads the work: use workers=N, cluster=slurm or "
    "scheduler=ADDRESS"
)
_NO_SWEEPERS = (
    "Hydra's sweepers do not apply, since a run has no single value to optimize: use "
    "method.NAME.grid.OPTION=[…], regime.NAME.grid.PARAMETER=[…] or --multirun"
)
_HYDRA_KEYS_THAT_WORK = re.compile(
    r"hydra[./](run\.dir|sweep\.(sub)?dir|sweeper\.params|searchpath|mode|job\.name|job\.config"
    r"|output_subdir|verbose|job_logging|hydra_logging|help|hydra_help)\b"
)
_HYDRA_DEFAULTS = ("hydra/launcher=basic", "hydra/sweeper=basic", "hydra.job.chdir=false")
# Ours, and Hydra's own, which apply to a config that a run has saved.
_DEFAULT_FOLDERS = (
    ".",
    "${scratch_folder:}",
    "outputs/${now:%Y-%m-%d}/${now:%H-%M-%S}",
    "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}",
)
_OPEN_KEY = re.compile(r"((regime|method)\.\w+\.grid|cluster)\.[\w.]+=")  # These need no "+".
_BASELINE_FROM_A_GRID = re.compile(r"baseline=\w+\[[^']*\]")  # Hydra needs it in quotes.
_CLUSTER_CLASS = re.compile(r"\+?cluster=(\w+(\.\w+)+)")


def translated(arguments: list[str]) -> list[str]:
    """Each argument as Hydra must get it."""
    keys = {key_of(argument) for argument in arguments}
    return [_translated(argument, keys) for argument in arguments]


def _translated(argument: str, all_keys: set[str]) -> str:
    key = key_of(argument)
    if key.startswith(("hydra.", "hydra/")):
        _check_hydra_override(argument)
    elif key in NAMED_GROUPS and "=" in argument and not argument.startswith("~"):
        if f"{key}s" not in all_keys:
            return f"{key}s={argument.partition('=')[2]}"
    elif argument.lower() in ("budget=none", "budget=null"):
        return "budget={" + ",".join(f"{field.name}:null" for field in fields(Budgets)) + "}"
    elif _BASELINE_FROM_A_GRID.fullmatch(argument):
        return f"baseline='{argument.partition('=')[2]}'"
    elif _OPEN_KEY.match(argument):
        return f"++{argument}"
    elif named := _CLUSTER_CLASS.fullmatch(argument):
        return f"++cluster._target_={named[1]}"
    return argument


def _check_hydra_override(override: str) -> None:
    key = key_of(override)
    if _HYDRA_KEYS_THAT_WORK.match(key) or override.lower() in _HYDRA_DEFAULTS:
        return
    if "launcher" in key:
        raise InputError(f"{override}: {_NO_LAUNCHERS}")
    if "sweeper" in key:
        raise InputError(f"{override}: {_NO_SWEEPERS}")
    raise InputError(
        f"{override} would not reach the workers: run in the folder and the environment that you "
        "want, and name the results' folder with output_dir="
    )


def check_job(job: HydraConf) -> None:
    """Refuse a launcher or a sweeper that a user's config file chooses.

    The command line does not show such a choice.
    """
    if job.runtime.choices.get("hydra/launcher", "basic") != "basic":
        raise InputError(_NO_LAUNCHERS)
    if job.runtime.choices.get("hydra/sweeper", "basic") != "basic":
        raise InputError(_NO_SWEEPERS)


def apply_choices(job: HydraConf, config: dict[str, Any]) -> None:
    """Make a method or metric that was chosen from its Hydra group the one to run.

    If the config already lists some to run, the chosen one must be among them.
    """
    for group in NAMED_GROUPS:
        chosen = job.runtime.choices.get(group)
        listed = config[f"{group}s"]
        if chosen and listed is None:
            config[f"{group}s"] = chosen
        elif chosen and chosen != listed and chosen not in list(listed):
            raise InputError(f"{group}={chosen} is not among {group}s=: name all in {group}s=[…]")


def output_dir(job: HydraConf, named: str | None) -> str | None:
    """The run's folder, from `output_dir` or else from Hydra's own keys for it."""
    is_run_dir_typed = "hydra.run.dir" in map(key_of, job.overrides.hydra)
    if job.mode == RunMode.MULTIRUN:
        parent = named or _chosen_folder(job.sweep)
        if is_run_dir_typed and not parent:
            raise InputError(
                "with --multirun, name the folder with output_dir= or hydra.sweep.dir="
            )
        return str(Path(parent, str(job.sweep.subdir))) if parent else None
    if named and is_run_dir_typed and Path(named).absolute() != Path(job.run.dir).absolute():
        raise InputError("hydra.run.dir and output_dir name two folders: give one of them")
    return named or _chosen_folder(job.run)


def _chosen_folder(section: Any) -> str | None:
    as_written: Any = OmegaConf.to_container(section)
    return None if as_written["dir"] in _DEFAULT_FOLDERS else str(section.dir)


def refuse_unknown_keys(composed: DictConfig) -> None:
    """Refuse a key that nothing reads, not even an interpolation. A "+" lets any key in."""
    config: Any = OmegaConf.to_container(composed)
    sections = [("", config, Experiment), ("budget.", config.get("budget", {}), Budgets)]
    for name, regime in config.get("regime", {}).items():
        if isinstance(regime, dict):
            sections.append((f"regime.{name}.", regime, Regime))
    for name, sweeps in config.get("sweeps", {}).items():
        sections += ((f"sweeps.{name}.", sweep, ProfileSweep) for sweep in sweeps)
    for prefix, section, schema in sections:
        known = [field.name for field in fields(schema)]
        for key in sorted(section.keys() - set(known)):
            if re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", str(config)):
                continue
            advice = did_you_mean(key, known) or " --help lists the keys."
            if schema is Regime:
                advice = f" A parameter of the generator goes under {prefix}params."
            raise InputError(f"nothing reads the key {prefix}{key}.{advice}")
    for group in NAMED_GROUPS:
        for name, definition in config.get(group, {}).items():
            if isinstance(definition, dict) and "_target_" not in definition:
                advice = did_you_mean(name, [other for other in config[group] if other != name])
                raise InputError(f"the config of {group} {name} has no _target_.{advice}")
