"""The loading that `runs.experiments` saves each launch, and what its fork then does."""

import gc
import os
import sys
from functools import partial

import distributed  # noqa: F401
import matplotlib.figure  # noqa: F401
import pandas  # noqa: F401
import pyarrow.dataset  # noqa: F401
from hydra.core.plugins import Plugins

import mallowrank as mr
from mallowrank.warming import warm_up_consensus
from mallowrank_pipeline import _command, _entry, _host, _run  # noqa: F401
from mallowrank_pipeline.running.call._scoring import warm_up_scoring

warm_up_scoring()
for method in ("exact", "css", "acn"):
    warm_up_consensus(partial(mr.consensus, method=method), method, sparse=False)
Plugins.instance()
for module in list(sys.modules.values()):
    _host._source_of(module)  # It remembers which files are installed.
gc.freeze()  # Keeps the forks from copying these pages.


def main(folder, command, environment, streams):
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for number in (1, 2):
        os.dup2(os.open(f"{streams}/{number}", os.O_WRONLY | os.O_CREAT), number)
    sys.argv = command
    sys.exit(_command.main())
