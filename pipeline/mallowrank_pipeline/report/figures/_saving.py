"""Saving figures as PNG and PDF, on every core."""

import gc
import os
import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import matplotlib.backends.backend_pdf  # noqa: F401  Or else each fork would import it again.
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mallowrank._bridge import replacing, usable_cores
from mallowrank_pipeline.report.figures._style import Drawing

_DOTS_PER_INCH = 200
_LOOK_SECONDS = 0.01
_MOST_PROCESSES = 8


def saved(drawings: Iterable[Drawing], folder: Path) -> list[Drawing]:
    """Save each figure, and return them in their order.

    Matplotlib cannot use threads, so on Linux a fork of this process saves each one. Elsewhere a
    new process would take as long to start as a figure takes to draw.
    """
    most = min(usable_cores(), _MOST_PROCESSES) if sys.platform == "linux" else 1
    done = []
    running: dict[int, Drawing] = {}
    unsaved: list[Drawing] = []
    try:
        for drawing in drawings:
            done.append(drawing)
            unsaved += _wait(running, most - 1)
            if most > 1 and (process := _fork_to_save(drawing, folder)):
                running[process] = drawing
            else:
                unsaved.append(drawing)
    finally:
        unsaved += _wait(running, 0)
    for drawing in unsaved:  # Whatever stopped a fork, such as a full disk, is raised here.
        _save(drawing, folder)
    return done


def _fork_to_save(drawing: Drawing, folder: Path) -> int | None:
    """Save a figure in a fork. Return its process id, or None if there is no room for one."""
    try:
        # The fork only draws, so it needs no lock that another thread could hold.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            process = os.fork()
    except OSError:
        return None
    if process:
        return process
    try:
        gc.disable()  # A collection would copy all the parent's memory, to free little.
        _save(drawing, folder)
        os._exit(0)
    finally:
        os._exit(1)


def _wait(running: dict[int, Drawing], most: int) -> Iterator[Drawing]:
    """Wait until at most so many forks are running, and yield the figures of those that failed."""
    while len(running) > most:
        time.sleep(_LOOK_SECONDS)
        for process in list(running):
            try:
                has_ended, status = os.waitpid(process, os.WNOHANG)
            except ChildProcessError:  # The caller ignores or collects its children's ends.
                has_ended, status = process, 1
            if has_ended:
                drawing = running.pop(process)
                if status:
                    yield drawing


def _save(drawing: Drawing, folder: Path) -> None:
    figure = drawing.figure
    figure.set_dpi(_DOTS_PER_INCH)
    FigureCanvasAgg(figure)
    # With a layout engine, each saving would first draw the whole figure in vain.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    for suffix in ("png", "pdf"):
        with replacing(folder / f"{drawing.name}.{suffix}") as scratch:
            figure.savefig(scratch, format=suffix, dpi=_DOTS_PER_INCH)
