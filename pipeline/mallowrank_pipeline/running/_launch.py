"""Starting local workers as forks of one process, which imports the libraries for all of them."""

import os
import signal
import sys
from functools import cache
from multiprocessing import forkserver

# Libraries read these as they load. A value that the user has set stays.
ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "NUMBA_NUM_THREADS": "1",
    "PYTHONHASHSEED": "6640",  # Dask's own choice for its workers.
    # Dask's default of 64 KiB returns every large NumPy array to the system, at a page fault each.
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
_SAFE_PATH = "PYTHONSAFEPATH"


@cache
def start_fork_server() -> bool:
    """Returns at once, while the server loads. False where each worker must start by itself."""
    if sys.platform != "linux":  # Elsewhere, system libraries may not survive a fork.
        return False
    for name, value in ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    forkserver.set_forkserver_preload(["mallowrank_pipeline.running._preload"])
    # The server would otherwise import a user's queue.py or dask.py from the working directory.
    os.environ.setdefault(_SAFE_PATH, __name__)
    on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)  # The server inherits this.
    try:
        forkserver.ensure_running()
    except OSError:  # Its socket needs a temporary folder with a short path.
        return False
    finally:
        signal.signal(signal.SIGINT, on_interrupt)
        restore_import_path()
    return True


def restore_import_path() -> None:
    """For any Python that a user's method starts."""
    if os.environ.get(_SAFE_PATH) == __name__:
        del os.environ[_SAFE_PATH]
