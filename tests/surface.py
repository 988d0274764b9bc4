"""The public surface of the mallowrank that is imported. Run on a release, it prints a record."""

import argparse
import contextlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import mallowrank
import mallowrank_pipeline
from mallowrank.cli._main import main
from mallowrank.cli.arguments._parser import build_parser

LUNCH = str(Path(__file__).parents[1] / "examples/lunch.soc")
COMMANDS = (
    "rank",
    "rank --all",
    "rank --intervals",
    "rank --ties",
    "estimate",
    "fit",
    "fit --clusters 2",
    "posterior",
)


def parameters(function):
    return [
        [name, parameter.kind.name, repr(parameter.default)]
        for name, parameter in inspect.signature(function).parameters.items()
        if not name.startswith("_")
    ]


def signatures():
    """Attributes have None."""
    found = {}
    for package in (mallowrank, mallowrank_pipeline):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            found[path] = None if is_error else parameters(value)
            if inspect.isclass(value) and not is_error:
                for member in sorted({*dir(value), *inspect.get_annotations(value)}):
                    if not member.startswith("_"):
                        inner = getattr(value, member, None)
                        found[f"{path}.{member}"] = parameters(inner) if callable(inner) else None
    return found


def flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": list(action.choices or ())
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings
    }


def outputs():
    """Each command's JSON keys, and the columns that -o saves."""
    keys, columns = {}, {}
    for command in COMMANDS:
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.redirect_stdout(io.StringIO()) as out,
        ):
            main([*command.split(), LUNCH, "--json", "-o", f"{folder}/out.csv"])
            columns[command] = Path(folder, "out.csv").read_text("utf-8").split()[0].split(",")
        keys[command] = list(json.loads(out.getvalue()))
    return keys, columns


if __name__ == "__main__":
    keys, columns = outputs()
    record = {"signatures": signatures(), "flags": flags(), "keys": keys, "columns": columns}
    sections = (
        f'"{name}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for name, part in record.items()
    )
    print("{" + ",\n".join(sections) + "}")
