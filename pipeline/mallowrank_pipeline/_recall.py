"""Getting a stored row's instance back, and repeating its call."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow.compute as pc

from mallowrank import InputError, InputWarning
from mallowrank._bridge import check_choice
from mallowrank_pipeline._fingerprint import fingerprint, is_same_code
from mallowrank_pipeline._isolation import Role, isolated, keeping_random_state
from mallowrank_pipeline._methods import Method, ignore_record
from mallowrank_pipeline._regimes import Instance
from mallowrank_pipeline._targets import Target
from mallowrank_pipeline.planning._cells import DIGEST, GROUPED_BY, Cell, InstanceMaker
from mallowrank_pipeline.planning._files import digest_of, groups_in
from mallowrank_pipeline.planning._plan import Plan
from mallowrank_pipeline.planning._truth import Truth
from mallowrank_pipeline.running.call._scoring import SCORES, Scorer
from mallowrank_pipeline.storage._load import read_plan, scan


def load_instance(run_dir: str | os.PathLike[str], instance: str) -> Instance:
    """The instance that the methods saw in a stored run, of any released format.

    It is made again from the run's seed, or read again from its file, and checked against the
    stored rows. If the file or the generator now gives something else, that is an `InputError`.
    A user's generator is imported from the module that the run names.

    Parameters
    ----------
    run_dir : str or path
        The run's folder.
    instance : str
        A value of the column `instance`.

    Returns
    -------
    Instance
        The column `order` holds indices into its `data.items`.

    Examples
    --------
    >>> from mallowrank_pipeline import load_instance, load_results
    >>> row = load_results("results/latest").to_pylist()[0]  # doctest: +SKIP
    >>> case = load_instance("results/latest", row["instance"])  # doctest: +SKIP
    """
    recalled = _Recalled(Path(run_dir), instance)
    with recalled.users_modules():
        return recalled.make()[0]


def repeat_call(run_dir: str | os.PathLike[str], instance: str, method: str) -> Any:
    """Call one method on one instance of a stored run again, with the same options and seed.

    The call is made in this process, with today's code and no hard limits, and nothing is stored.
    An error is raised as it is, so any debugger can be used on it.

    Parameters
    ----------
    run_dir : str or path
        The run's folder.
    instance, method : str
        A row's values in those columns.

    Returns
    -------
    object
        Whatever the method returns.

    Examples
    --------
    >>> from mallowrank_pipeline import repeat_call
    >>> repeat_call("results/latest", row["instance"], row["method"])  # doctest: +SKIP
    """
    recalled = _Recalled(Path(run_dir), instance)
    plan = recalled.plan
    check_choice("method", method, recalled.cell.replications)
    with recalled.users_modules():
        case, seed = recalled.make()
        called = Method(Target(plan.definition(method, recalled.cell)), plan.settings)
        with isolated(Role.METHOD, seed):
            result = called.bound(seed, ignore_record, case.info)(case.data)
            return list(result) if isinstance(result, Iterator) else result


class _Recalled:
    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._name = name
        self.plan = read_plan(folder)
        self.cell, self._replication = _place_of(name, self.plan, folder)

    @property
    def _homes(self) -> list[Path]:
        """The folders from which the run's relative paths may start.

        Older formats do not record that place, but their folder usually lies below it.
        """
        folder = self._folder.resolve()
        return [Path.cwd(), (folder / self.plan.started_in).resolve(), *folder.parents]

    @contextmanager
    def users_modules(self) -> Iterator[None]:
        """Let the user's modules be imported from where the run found them."""
        added = [str(home) for home in self._homes[:2] if str(home) not in sys.path]
        sys.path += added
        try:
            with keeping_random_state():
                yield
        finally:
            for entry in added:
                sys.path.remove(entry)

    def make(self) -> tuple[Instance, int]:
        """Make the instance again and check it against the stored rows.

        Returns it with the methods' seed.
        """
        cell = self._with_data(self.cell) if self.cell.key.file else self.cell
        maker = InstanceMaker(cell, self.plan.seed)
        rng, seed = maker.stream(self._replication)
        instance = maker.make(rng, seed)
        scorer = Scorer(instance, seed)
        if not all(map(scorer.agrees_with, self._stored_rows())):
            maker_name = "the reading" if cell.key.file else "the generator"
            raise InputError(
                f"{maker_name} of {cell.key} has changed: it no longer gives the instance that "
                f"{self._folder} was solved on"
            )
        code = cell.code and fingerprint(cell.source["_target_"])
        if cell.code and not is_same_code(cell.code, code, self.plan.format_version):
            message = (
                f"the source code of the generator {cell.source['_target_']} has changed since the "
                "run, though the stored rows still fit this instance"
            )
            warnings.warn(message, InputWarning, stacklevel=3)
        return instance, seed

    def _with_data(self, cell: Cell) -> Cell:
        name = str(cell.key.file)
        if cell.key.n == 0:
            raise InputError(f"the run could not read {name}, so no method saw an instance")
        groups = groups_in(self._unchanged(name, cell.source[DIGEST]), cell)
        if cell.key.group not in groups:
            raise InputError(f"the reading of {name} has changed: it has no {cell.key.group!r}")
        cell = replace(cell, data=groups[cell.key.group])
        if self.plan.truth_file:
            path = self._unchanged(self.plan.truth_file, self.plan.truth_digest)
            cell.known = Truth(path, cell.source.get(GROUPED_BY)).known_of(cell)
        return cell

    def _unchanged(self, name: str, digest: str | None) -> Path:
        """Find a file of the run, with the content that it had then."""
        found = [home / name for home in self._homes if (home / name).is_file()]
        if not found:
            raise InputError(f"{name} is not here: work in the folder where the run was started")
        for path in found:
            if digest_of(path) == digest:
                return path
        raise InputError(f"{name} has changed since {self._folder} was solved on it")

    def _stored_rows(self) -> Iterator[dict[str, Any]]:
        is_wanted = (pc.field("instance") == self._name) & pc.field("order").is_valid()
        for table in scan(self._folder, ["instance", "order", *SCORES]):
            yield from table.filter(is_wanted).to_pylist()


def _place_of(name: str, plan: Plan, folder: Path) -> tuple[Cell, int]:
    identity, _, replication = str(name).partition("-")
    for cell in plan.cells:
        if cell.identity == identity and replication.isdecimal() and int(replication) < cell.size:
            return cell, int(replication)
    raise InputError(f"{folder} has no instance {name!r}: give a value of the column `instance`")
