"""Starting sandboxes, through a server that imports the libraries for all of them.

The server is a new interpreter with an environment of its own. So it neither runs the caller's
script again, as `multiprocessing` would, nor needs any change to the caller's process.
"""

import os
import pickle
import secrets
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing import AuthenticationError
from multiprocessing.connection import Connection, answer_challenge, deliver_challenge
from pathlib import Path
from typing import NamedTuple

from mallowrank_pipeline.running._errors import WorkerLost

# Libraries read these as they load. Dask and Slurm set some too, and ours must win.
FIXED_ENVIRONMENT = {
    "PYTHONHASHSEED": "6640",  # So that a method's sets have the same order in every process.
    # With less, every large NumPy array goes back to the system, at a page fault for each page.
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# The server takes our import path from its arguments, before it imports anything.
_SERVER = f"""
import sys
sys.path[:] = sys.argv[1:]
del sys.argv[1:]
from {__package__}._server import main
main()
"""
_LOOK_SECONDS = 0.25


def thread_environment(threads: int) -> dict[str, str]:
    return dict.fromkeys(_THREAD_VARIABLES, str(threads))


class LaunchRequest(NamedTuple):
    """Asks the server for a sandbox that is connected to its owner's address."""

    address: tuple[str, int]
    key: bytes
    folder: Path  # For the journal.


class Launcher:
    """Owns the server, and starts sandboxes through it. Only one thread at a time may use it."""

    def __init__(self) -> None:
        self._server: subprocess.Popen[bytes] | None = None
        self._threads = 0
        self._has_launched = False

    def start(self, threads: int) -> subprocess.Popen[bytes]:
        """Start the server unless it is running. This returns at once, while the server loads."""
        if self._server is None or self._server.poll() is not None or threads != self._threads:
            self.close()
            self._threads = threads
            self._server = subprocess.Popen(
                [sys.executable, "-c", _SERVER, *map(str, sys.path)],
                stdin=subprocess.PIPE,
                bufsize=0,
                env=os.environ | FIXED_ENVIRONMENT | thread_environment(threads),
                # Ctrl-C is for the driver alone. Windows has its own way to say so.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        return self._server

    def launch(self, folder: Path, threads: int) -> Connection:
        """Start a sandbox's process, and return the connection to it."""
        server = self.start(threads)
        key = secrets.token_bytes()
        self._has_launched = True
        with socket.create_server(("127.0.0.1", 0)) as listener:
            listener.settimeout(_LOOK_SECONDS)
            _send(server, LaunchRequest(listener.getsockname(), key, folder))
            while server.poll() is None:
                with suppress(TimeoutError, ConnectionError, EOFError, AuthenticationError):
                    return _accept(listener, key)
        raise WorkerLost(f"the process that starts sandboxes ended with status {server.returncode}")

    def close(self) -> None:
        """End the server, its sandboxes and their programs, and wait for that."""
        server = self._server
        self._server = None
        if server is None:
            return
        with server:
            if self._has_launched:
                _send(server, None)
            else:  # It may still be loading.
                server.kill()
        self._has_launched = False


def _send(server: subprocess.Popen[bytes], request: LaunchRequest | None) -> None:
    assert server.stdin is not None
    with suppress(OSError):  # The server has died, which the caller finds out.
        server.stdin.write(pickle.dumps(request))


def _accept(listener: socket.socket, key: bytes) -> Connection:
    """Accept a connection and check its key.

    The listener of `multiprocessing` does the same, but cannot time out.
    """
    accepted, _ = listener.accept()
    accepted.setblocking(True)
    connection = without_delay(accepted)
    deliver_challenge(connection, key)
    answer_challenge(connection, key)
    return connection


def without_delay(connected: socket.socket) -> Connection:
    """Wrap a socket so that it sends the end of each message at once."""
    connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return Connection(connected.detach())
