"""All the work of a run, as it is planned and as run.json stores it."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mallowrank import InputError
from mallowrank._bridge import Bools
from mallowrank_pipeline._definitions import Definition
from mallowrank_pipeline._fingerprint import fingerprint, module_digests
from mallowrank_pipeline._methods import CallSettings, prepare
from mallowrank_pipeline._metrics import check_metric
from mallowrank_pipeline.planning._cells import NO_PARAMS, Cell, Key

TRUTH = "truth"
_STORED_OF_CELL = ("source", "replications", "options", "code", "identity", "best_known")


@dataclass
class Plan:
    seed: int
    cells: list[Cell]
    methods: dict[str, Definition]
    method_params: dict[str, str] = field(default_factory=dict)  # Of the methods from a grid.
    method_code: dict[str, str] = field(default_factory=dict)  # Fingerprints of users' methods.
    metrics: dict[str, Definition] = field(default_factory=dict)
    metric_code: dict[str, str] = field(default_factory=dict)
    settings: CallSettings = field(default_factory=CallSettings)
    rank_by: dict[str, str] = field(default_factory=dict)  # By regime.
    baseline: str | None = None
    truth_file: str | None = None
    truth_digest: str | None = None
    started_in: str = "."  # The working directory, seen from the run's folder.
    # By a user's `_target_`: the digests of the modules that it could reach.
    modules: dict[str, dict[str, str]] = field(default_factory=dict)
    format_version: int = 0  # Of the folder that it was read from.

    @property
    def rows(self) -> int:
        """The number of planned rows, without those of the planted orders."""
        return sum(sum(cell.replications.values()) for cell in self.cells)

    @property
    def fingerprints(self) -> dict[str, str]:
        """The fingerprints of all the user's code, by `_target_`."""
        found = {cell.source["_target_"]: cell.code for cell in self.cells if cell.code}
        found |= {self.methods[name]["_target_"]: code for name, code in self.method_code.items()}
        found |= {self.metrics[name]["_target_"]: code for name, code in self.metric_code.items()}
        return found

    def definition(self, method: str, cell: Cell) -> Definition:
        return self.methods[method] | cell.options.get(method, {})

    def with_metric(self, name: str, definition: Definition) -> "Plan":
        try:
            check_metric(definition)
        except InputError as error:
            raise InputError(f"metric {name}: {error}") from None
        plan = replace(self, metrics=self.metrics | {name: definition})
        target = definition["_target_"]
        if code := fingerprint(target):
            plan.metric_code = self.metric_code | {name: code}
            plan.modules = self.modules | {target: module_digests(target)}
        return plan

    def prepare_methods(self) -> None:
        """Check every method's options, and compile its kernels."""
        for name, definition in self.methods.items():
            sparse = any(cell.may_be_sparse for cell in self.cells if name in cell.replications)
            try:
                prepare(definition, self.settings, sparse)
            except InputError as error:
                raise InputError(f"method {name}: {error}") from None

    def manifest(self) -> dict[str, Any]:
        cells = [
            cell.key._asdict() | {name: getattr(cell, name) for name in _STORED_OF_CELL}
            for cell in self.cells
        ]
        manifest = vars(self) | {"cells": cells}
        manifest["terms"] = manifest.pop("settings")._asdict()
        return manifest

    @classmethod
    def of_manifest(cls, manifest: dict[str, Any]) -> "Plan":
        """Rebuild a plan from a manifest of any format. What an older one lacks is defaulted."""
        cells = []
        for stored in manifest["cells"]:
            key = Key.of({"params": NO_PARAMS, "group": None} | stored)
            cell = Cell(key, **{name: stored[name] for name in _STORED_OF_CELL if name in stored})
            if not cell.identity:
                cell.identify(manifest["seed"])
            cells.append(cell)
        settings = CallSettings(**manifest.pop("terms", {}))
        return cls(**(manifest | {"cells": cells, "settings": settings}))


def base_name(method: str) -> str:
    """The name of a method's config: beam for beam[width=10]."""
    return method.partition("[")[0]


Done = dict[tuple[Key, str], Bools]  # For each cell and method, the replications on disk.


def nothing_done(plan: Plan) -> Done:
    return {
        (cell.key, name): np.zeros(cell.size, dtype=bool)
        for cell in plan.cells
        for name in (*cell.replications, TRUTH)
    }
