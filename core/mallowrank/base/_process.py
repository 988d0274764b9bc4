"""Settings for processes that are ours alone. The library never applies them to a caller's."""

import atexit
import gc


def collect_garbage_rarely() -> None:
    """Make the garbage collector run rarely, and skip its work at exit.

    Numba loads many lasting objects. Walking them would be a fifth of a short run.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
