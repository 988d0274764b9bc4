"""`mallowrank-report`."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from mallowrank import InputError
from mallowrank.display._exit import BAD_INPUT
from mallowrank.display._terminal import prepare_streams, say, tell
from mallowrank_pipeline.report._page import write_report
from mallowrank_pipeline.report._summary import summarize


def main(argv: Sequence[str] | None = None) -> int:
    prepare_streams()
    parser = argparse.ArgumentParser(
        prog="mallowrank-report",
        description="Rebuild report.html and its figures from a run's folder, finished or not.",
    )
    parser.add_argument("run_dir", type=Path, metavar="RUN_DIR")
    folder = parser.parse_args(argv).run_dir
    try:
        say(str(write_report(folder, summarize(folder))))
    except (InputError, OSError) as error:
        tell(f"mallowrank-report: error: {error}")
        return BAD_INPUT
    return 0
