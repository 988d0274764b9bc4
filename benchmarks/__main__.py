import argparse
import platform
import re
import warnings
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from mallowrank import InputWarning

SUITES = ("kernels", "exact", "statistics", "reading", "pipeline")
_PEERS = ("numba", "igraph", "corankco", "highspy", "prefsampling")


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of: {', '.join(SUITES)}")
    suites = parser.parse_args().suites or SUITES
    if unknown := set(suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()}")
    warnings.simplefilter("ignore", InputWarning)
    versions = ", ".join(f"{name} {version(name)}" for name in _PEERS)
    print(f"{_processor()}; Python {platform.python_version()}, {versions}")
    missed = 0
    for suite in suites:
        print(f"\n## {suite}\n\n| Work | Measured | Target | Met |\n| --- | --- | --- | --- |")
        for work, measured, target, met in import_module(f"benchmarks.{suite}").run():
            verdict = "" if met is None else "yes" if met else "**no**"
            print(f"| {work} | {measured} | {target} | {verdict} |", flush=True)
            missed += met is not None and not met
    return 1 if missed else 0


if __name__ == "__main__":
    raise SystemExit(main())
