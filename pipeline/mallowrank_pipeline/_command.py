"""`mallowrank-experiments`, which sets its own process up and then does as `run` does."""

import os
import shutil
import sys
import warnings
from pathlib import Path

from mallowrank import InputError, InputWarning
from mallowrank._bridge import (
    BAD_INPUT,
    INCOMPLETE,
    INTERRUPTED,
    collect_garbage_rarely,
    prepare_streams,
    print_version,
    say,
    tell,
    tell_lines,
)
from mallowrank_pipeline.running._errors import RunBrokeOff
from mallowrank_pipeline.running.sandbox._launcher import FIXED_ENVIRONMENT

_NAME = "mallowrank-experiments"


def main() -> int:
    _restart_in_fixed_environment()
    prepare_streams()
    collect_garbage_rarely()
    # Arrow's own allocator keeps what each merge of the results has freed.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = lambda message, *_: tell(f"warning: {message}")
    if "--version" in sys.argv[1:]:
        print_version()  # Hydra then adds its own.
    try:
        return _run_all()
    except (InputError, OSError) as error:
        # A question about a file keeps its table. Hydra's own messages are made one line.
        text = str(error) if hasattr(error, "columns") else " ".join(str(error).split())
        tell_lines(f"{_NAME}: error: {text}")
        return BAD_INPUT
    except RunBrokeOff as error:
        tell_lines(f"{_NAME}: error: {error}")
        return INCOMPLETE
    except KeyboardInterrupt as interrupt:
        tell_lines(str(interrupt) or "Interrupted.")
        return INTERRUPTED


def _run_all() -> int:
    from mallowrank_pipeline._entry import outcomes
    from mallowrank_pipeline._host import hosting_a_run
    from mallowrank_pipeline.planning._compose import compose_requests

    with hosting_a_run():
        requests = compose_requests(sys.argv[1:], program=_own_name())
        if not requests:
            return 0
        are_ok = [outcome.is_ok for outcome in outcomes(requests, say)]
    return 0 if all(are_ok) else INCOMPLETE


def _restart_in_fixed_environment() -> None:
    """Start again as a sandbox would, so that with `workers=0` a set has the same order as there.

    Only the installed command does so, since any other script may have done work already.
    """
    is_command = Path(sys.argv[0]).name == _NAME and sys.orig_argv[1:] == sys.argv
    is_fixed = FIXED_ENVIRONMENT.items() <= os.environ.items()
    if is_command and not is_fixed and os.name == "posix":
        os.execve(sys.executable, [sys.executable, *sys.argv], os.environ | FIXED_ENVIRONMENT)


def _own_name() -> str:
    """The command's name as it was typed, since its environment need not be on the PATH."""
    name = Path(sys.argv[0]).name
    return name if shutil.which(name) == sys.argv[0] else sys.argv[0]
