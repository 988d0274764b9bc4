"""`--version`, for every command."""

import argparse


def print_version() -> None:
    from importlib.metadata import version  # This is slow to load, and seldom needed.

    print(f"mallowrank {version('mallowrank')}")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object) -> None:
        print_version()
        parser.exit()


def add_version_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
