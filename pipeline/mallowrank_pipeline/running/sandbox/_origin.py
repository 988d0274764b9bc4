"""Where a batch was run, as the worker's machine sees it."""

import sys

from mallowrank_pipeline.running._batch import Batch, Origin
from mallowrank_pipeline.storage._provenance import machine, versions_of


def imported_packages() -> frozenset[str]:
    return frozenset(name.partition(".")[0] for name in list(sys.modules))


def origin_of(batch: Batch, imported: frozenset[str]) -> Origin:
    """Describe this machine, and the versions of the packages that a user's code imported.

    Looking versions up takes a while, and those that our own code needs are always recorded.
    """
    return Origin(machine(), versions_of(imported) if batch.fingerprints else {})
