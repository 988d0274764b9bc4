import argparse
import os
import platform
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.metadata import version
from itertools import chain, groupby
from multiprocessing import get_context

from benchmarks.harness import REGISTERED, Benchmark
from mallowrank import InputWarning
from mallowrank.compiled._kernel import never_interpret
from mallowrank_pipeline.storage._provenance import machine

SUITES = (
    "first_use",
    "kernels",
    "exact",
    "sparse",
    "large",
    "intervals",
    "estimate",
    "games",
    "statistics",
    "reading",
    "pipeline",
)
_VERDICTS = {None: "", True: "yes", False: "**no**"}
_PEERS = ("numba", "igraph", "corankco", "highspy", "prefsampling")


def _chosen(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> list[Benchmark]:
    for suite in SUITES:
        import_module(f"benchmarks.{suite}")
    names = arguments.names or SUITES
    for name in set(names) - {*SUITES, *(entry.name for entry in REGISTERED)}:
        parser.error(f"there is no suite or line {name}: see --list")
    everything = arguments.long or arguments.list
    return [
        entry
        for entry in REGISTERED
        if entry.name in names or (_suite(entry) in names and (everything or not entry.long))
    ]


def _suite(entry: Benchmark) -> str:
    return entry.name.partition(".")[0]


def _run(suite: str, entries: list[Benchmark]) -> int:
    """Print the suite's table, and return the number of missed targets."""
    print(f"\n## {suite}\n\n| Work | Measured | Target | Met |")
    print("| --- | --- | --- | --- |", flush=True)
    import_module(f"benchmarks.{suite}").warm_up()
    missed = 0
    for work, measured, target, met in chain.from_iterable(e.measure() for e in entries):
        print(f"| {work} | {measured} | {target} | {_VERDICTS[met]} |", flush=True)
        missed += met is not None and not met
    return missed


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help="a suite, or SUITE.LINE")
    parser.add_argument("--long", action="store_true", help="with the lines that take minutes")
    parser.add_argument("--list", action="store_true", help="name the lines, and run none")
    arguments = parser.parse_args()
    chosen = _chosen(parser, arguments)
    if arguments.list:
        print("\n".join(f"{entry.name} (long)" if entry.long else entry.name for entry in chosen))
        return 0
    never_interpret()
    os.environ["MALLOWRANK_INTERPRET_SECONDS"] = "0"  # For the processes that are timed.
    warnings.simplefilter("ignore", InputWarning)
    versions = ", ".join(f"{name} {version(name)}" for name in _PEERS)
    print(f"{machine()}; Python {platform.python_version()}, {versions}", flush=True)
    missed = 0
    for suite, entries in groupby(chosen, _suite):
        # A timed process inherits its parent's memory, so no suite may leave any to the next.
        with ProcessPoolExecutor(1, get_context("fork")) as process:
            missed += process.submit(_run, suite, list(entries)).result()
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
