"""From the command line to resolved configs, through Hydra."""

import argparse
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mallowrank import InputError
from mallowrank._bridge import shell_word
from mallowrank_pipeline.planning import _hydra_overrides as hydra_overrides
from mallowrank_pipeline.planning._config import (
    ONE_TIME_KEYS,
    config_folder,
    key_of,
    register_schema,
    resolved,
    without_interpolation,
    without_shadowed,
)
from mallowrank_pipeline.planning._keywords import Keywords

_PATH_OVERRIDE = re.compile(r"(files|by|truth|output_dir|scheduler|best_known)=([^\['\"].*)", re.S)
_FLAGS_WITH_PATHS = ("--config-dir", "-cd", "--config-path", "-cp", "--config-name", "-cn")


class Request(NamedTuple):
    config: dict[str, Any]
    command: list[str] | None  # With an output_dir, it resumes this job alone. None for `run`.
    changed_methods: set[str]  # Those whose configs the overrides change.

    @property
    def has_local_sandboxes(self) -> bool:
        config = self.config
        is_elsewhere = config["scheduler"] or config["cluster"]
        needs_one = config["workers"] != 0 or config["time_limit"] or config["memory_limit"]
        return bool(needs_one and not (is_elsewhere or config["debug"]))

    def how_to_resume(self, folder: Path) -> str:
        if self.command is None:
            return f"run(…, output_dir={str(folder)!r})"
        words = [*self.command, f"output_dir={without_interpolation(str(folder))}"]
        return " ".join(map(shell_word, words))


def compose_requests(
    arguments: Sequence[str], keywords: Keywords | None = None, program: str | None = None
) -> list[Request]:
    """Compose the arguments into one request, or with --multirun into one for each job.

    The list is empty if Hydra only printed something. `program` is the name of the command that got
    these arguments, if one did.
    """
    keywords = keywords or Keywords()
    try:
        with _hydra_to_ourselves():
            return _compose(
                [*_with_joined_flags(arguments), *keywords.overrides], keywords, program
            )
    except (HydraException, OmegaConfBaseException) as error:
        message = _short_message(error)
        if any("${" in argument for argument in arguments):
            message += r". If ${ is part of a name, write it as \${, in single quotes for the shell"
        raise InputError(message) from None
    except SystemExit as stop:
        if program or not stop.code:
            raise
        raise InputError(f"cannot read the arguments {shlex.join(arguments)}") from None


@contextmanager
def _hydra_to_ourselves() -> Iterator[None]:
    """Give the block its own `sys.argv` and Hydra state, and restore the caller's afterwards.

    Hydra reads `sys.argv`, and keeps a global state that the caller may be using too.
    """
    callers_arguments = sys.argv
    callers_hydra = GlobalHydra.instance().hydra
    sys.argv = list(sys.argv)
    GlobalHydra.instance().clear()
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, and we word the message.
    try:
        yield
    finally:
        sys.argv = callers_arguments
        GlobalHydra.instance().hydra = callers_hydra


def _with_joined_flags(arguments: Sequence[str]) -> list[str]:
    """Join each flag to its path, which could otherwise be taken for an override."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in _FLAGS_WITH_PATHS:
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _short_message(error: BaseException) -> str:
    if isinstance(error, MissingConfigException) and error.options:
        return f"there is no {error.missing_cfg_file}: choose from {', '.join(error.options)}"
    if isinstance(error, OverrideParseException):
        return f"cannot read the override {error.override!r}: check its brackets and quotes"
    text = re.split(r"\n\s*(?:To append|See http|full_key|Config search)", str(error))[0]
    if isinstance(error.__cause__, OmegaConfBaseException):
        text += f": {str(error.__cause__).splitlines()[0]}"
    return text


def _quote_paths(argument: str, sweeping: bool) -> str:
    """Quote the value of an override that names a path.

    Hydra's grammar rejects many characters that paths hold.
    """
    match = _PATH_OVERRIDE.fullmatch(argument)
    if not match or match[2] == "null" or (sweeping and "," in argument):
        return argument
    # Backslashes count double before a quote, the closing one too.
    escaped = re.sub(r"(\\*)('|\Z)", lambda found: 2 * found[1] + (found[2] and "\\'"), match[2])
    return f"{match[1]}='{escaped}'"


def _compose(typed: list[str], keywords: Keywords, program: str | None) -> list[Request]:
    requests: list[Request] = []
    sweeping = bool({"-m", "--multirun"} & set(typed))
    arguments = hydra_overrides.translated([_quote_paths(each, sweeping) for each in typed])
    as_typed = dict(zip(arguments, typed, strict=True))
    search_path = [item for item in arguments if item.startswith("hydra.searchpath=")]

    refusals: list[Exception] = []

    def collect(composed: DictConfig) -> None:
        try:
            requests.append(request_of(composed))
        except (InputError, OmegaConfBaseException) as error:
            refusals.append(error)  # Raised here, it would get a line of Hydra's above it.

    def request_of(composed: DictConfig) -> Request:
        job = HydraConfig.get()
        hydra_overrides.check_job(job)
        for key, value in keywords.values.items():
            OmegaConf.update(composed, key, value, force_add=True)
        hydra_overrides.refuse_unknown_keys(composed)
        overrides = [*job.overrides.task, *keywords.values]
        config = resolved(composed, overrides)
        config["output_dir"] = hydra_overrides.output_dir(job, config["output_dir"])
        hydra_overrides.apply_choices(job, config)
        paths = (key_of(item).split(".") for item in overrides)
        changed = {path[1] for path in paths if path[0] == "method" and path[1:]}
        if program is None:
            return Request(config, None, changed)
        lasting = [
            as_typed.get(each, each) for each in overrides if key_of(each) not in ONE_TIME_KEYS
        ]
        return Request(config, [program, *_config_flags(typed), *search_path, *lasting], changed)

    # Hydra writes a record of a sweep. Each run's folder has its own, so that one is thrown away.
    with tempfile.TemporaryDirectory() as scratch:
        OmegaConf.register_new_resolver("scratch_folder", lambda: scratch, replace=True)
        sys.argv[1:] = _overrides_last(arguments)
        own, users = _config_folders(arguments)
        own = without_shadowed(own, users, Path(scratch, "conf"))
        register_schema(users, search_path, own, keywords.definitions)
        with _lazy_help_allowed():
            hydra.main(config_path=str(own), config_name="config", version_base="1.3")(collect)()
    if refusals:
        raise refusals[0]
    return requests


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """Let argparse take a help text that is not a string, within the block.

    From Python 3.14, argparse checks a help text as it is added, and one of Hydra 1.3's is not a
    string. That one is attached after the check. This can go once Hydra passes a string.
    """
    add_argument = argparse.ArgumentParser.add_argument

    def add(parser: argparse.ArgumentParser, *flags: str, **options: Any) -> argparse.Action:
        if isinstance(options.get("help"), str | None):
            return add_argument(parser, *flags, **options)
        action = add_argument(parser, *flags, **options | {"help": None})
        action.help = options["help"]
        return action

    argparse.ArgumentParser.add_argument = add  # type: ignore[method-assign, assignment]
    try:
        yield
    finally:
        argparse.ArgumentParser.add_argument = add_argument  # type: ignore[method-assign]


def _config_folders(arguments: list[str]) -> tuple[Path, list[Path]]:
    """The folder of the main config, and those that the user adds."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", nargs="?")
    parser.add_argument("--config-path", "-cp", nargs="?")
    given = parser.parse_known_args(arguments)[0]
    searched = (item for item in arguments if item.startswith("hydra.searchpath="))
    added = [given.config_dir, *re.findall(r"file://([^],'\"]+)", " ".join(searched))]
    is_replaced = given.config_path and Path(given.config_path).is_absolute()
    own = (
        Path(given.config_path)
        if is_replaced and Path(given.config_path).is_dir()
        else config_folder()
    )
    return own, [Path(folder) for folder in added if folder]


def _overrides_last(arguments: list[str]) -> list[str]:
    """Move the overrides to the end, since Hydra's parser wants them in one stretch."""
    return sorted(arguments, key=lambda item: "=" in item and not item.startswith("-"))


def _config_flags(arguments: list[str]) -> list[str]:
    kept = [item for item in arguments if "=" not in item or item.startswith("-")]
    return [item for item in kept if item not in ("-m", "--multirun") and not item.startswith("~")]
