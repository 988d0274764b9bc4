"""A cell is one setting of a regime. It makes that setting's instances, and names them."""

import hashlib
import json
from contextlib import nullcontext
from copy import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mallowrank import InputError, Pairwise, Rankings
from mallowrank._bridge import FEWEST_SPARSE_ITEMS
from mallowrank_pipeline._definitions import Definition, is_ours, to_json
from mallowrank_pipeline._holdout import split, without_circumstances
from mallowrank_pipeline._isolation import Role, isolated
from mallowrank_pipeline._regimes import (
    DENSE_TARGETS,
    HOLDOUT_TARGET,
    SPLIT_OPTIONS,
    FileInstance,
    Instance,
    Known,
    holdout,
)
from mallowrank_pipeline._targets import target_of

NO_PARAMS = "{}"
READER = "mallowrank.read"
# What a file's source holds besides options: a digest, the column that its groups are by, and a
# mark on splits that do not leak.
DIGEST = "sha256"
GROUPED_BY = "by"
RENUMBERED = "renumbered"


class Key(NamedTuple):
    """What sets a cell apart from the others of its run. These are columns of the results."""

    regime: str
    n: int  # 0 for a file that could not be read.
    n_rankings: int | None
    theta: float | None
    file: str | None
    params: str = NO_PARAMS  # The point of the regime's `grid`, as JSON.
    group: str | None = None

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Key":
        return cls(*(record[name] for name in cls._fields))

    @property
    def sizes(self) -> dict[str, Any]:
        """The values of n, n_rankings and theta, without those that the regime does not have."""
        sizes = {"n": self.n, "n_rankings": self.n_rankings, "theta": self.theta}
        return {name: value for name, value in sizes.items() if value is not None}

    @property
    def setting(self) -> str:
        return ", ".join(f"{name}={value}" for name, value in json.loads(self.params).items())

    @property
    def file_and_group(self) -> str:
        return str(self.file) if self.group is None else f"{self.file} group={self.group}"

    def __str__(self) -> str:
        words = [f"regime={self.regime}"]
        if self.file:
            words.append(f"file={self.file_and_group}")
        else:
            words += (f"{name}={value}" for name, value in self.sizes.items())
        return " ".join([*words, self.setting]).strip()


@dataclass
class Cell:
    key: Key
    source: Definition  # The generator or the reader, and its options.
    data: Rankings | Pairwise | None = None  # A file's.
    replications: dict[str, int] = field(default_factory=dict)  # For each method.
    options: dict[str, Definition] = field(default_factory=dict)  # A method's, for this cell alone.
    code: str | None = None  # The fingerprint of a user's generator.
    identity: str = ""  # The same in every run that has these instances.
    fault: str | None = None  # Why the file could not be read.
    best_known: float | None = None
    known: Known = field(default_factory=Known)

    @property
    def size(self) -> int:
        return max(self.replications.values())

    @property
    def may_be_sparse(self) -> bool:
        """Whether an instance may be large and leave pairs uncompared.

        Only the paper's own regimes are known to compare every pair.
        """
        return self.key.n >= FEWEST_SPARSE_ITEMS and self.source["_target_"] not in DENSE_TARGETS

    @property
    def is_whole_file(self) -> bool:
        """Whether it is a file or a group that is not split, so that its replications are alike."""
        return self.source["_target_"] == READER

    @property
    def split_options(self) -> dict[str, Any] | None:
        """How the file is split, if it is."""
        if self.source["_target_"] != HOLDOUT_TARGET:
            return None
        return {name: self.source[name] for name in SPLIT_OPTIONS if name in self.source}

    @property
    def reader_options(self) -> dict[str, Any]:
        others = {"_target_", DIGEST, GROUPED_BY, RENUMBERED, *(self.split_options or ())}
        return {name: value for name, value in self.source.items() if name not in others}

    @property
    def leaks(self) -> bool:
        """Whether the cell's splits show the held-out part to the methods.

        Splits in formats before 4 do, since they kept the file's numbering.
        """
        return self.split_options is not None and RENUMBERED not in self.source

    def entropy(self, seed: int) -> int:
        """The number from which the cell's random streams start.

        It depends on nothing but the seed and the cell's own parameters, wherever a file lies.
        """
        parts = [seed, *self.key[:4], self.source.get(DIGEST)]
        if self.key.params != NO_PARAMS:
            parts.append(self.key.params)
        if self.key.group is not None:
            parts.append([self.key.group])
        return int.from_bytes(_digest(json.dumps(parts))[:16])

    def identify(self, seed: int) -> None:
        """Set `identity`, a digest of what decides the cell's instances.

        Stored rows of older formats are named by this too, so it must never change.
        """
        if self.is_whole_file:
            parts: list[Any] = [{k: v for k, v in self.source.items() if v is not None}]
        else:
            parts = [self.source, self.entropy(seed), self.code]
        if self.key.group is not None:
            parts.append(self.key.group)
        self.identity = _digest(to_json(parts, sort_keys=True)).hex()[:16]

    def instance_name(self, replication: int) -> str:
        return f"{self.identity}-{replication}"


def _digest(text: str) -> bytes:
    return hashlib.sha256(text.encode()).digest()


def _words_of(number: int) -> list[int]:
    """Cut a number into words of 32 bits, the lowest first, as NumPy slowly does with a seed."""
    return [number >> shift & 0xFFFFFFFF for shift in range(0, max(number.bit_length(), 1), 32)]


class InstanceMaker:
    """Makes the instances of one cell.

    Each replication has a random stream: its first number seeds the methods, and the rest draws the
    instance.
    """

    def __init__(self, cell: Cell, seed: int) -> None:
        self._cell = cell
        self._entropy_words = _words_of(cell.entropy(seed))
        self._sizes = {k: v for k, v in cell.key.sizes.items() if k not in cell.source}
        self._is_ours = is_ours(cell.source["_target_"])
        self._data = copy(cell.data)  # The pairs that are counted go with the copy.
        if cell.key.file is None:
            self._generator = target_of(cell.source)

    def stream(self, replication: int) -> tuple[np.random.Generator, int]:
        rng = np.random.default_rng(np.array([*self._entropy_words, replication], dtype=np.uint32))
        return rng, int(rng.integers(2**31))

    def make(self, rng: np.random.Generator, seed: int) -> Instance:
        """Make the instance of a replication, from what `stream` gave for it."""
        cell = self._cell
        if cell.key.file is None:
            with nullcontext() if self._is_ours else isolated(Role.REGIME, seed):
                made = self._generator(rng, **self._sizes)
            return made if isinstance(made, Instance) else Instance(made)
        info = {"file": cell.key.file, "group": cell.key.group}
        return self._of_file(rng).knowing(cell.known, info)

    def _of_file(self, rng: np.random.Generator) -> FileInstance:
        cell = self._cell
        data = self._data
        if data is None:
            raise InputError(cell.fault)
        if cell.split_options is None:
            return FileInstance(data, names=data.items)
        if cell.leaks:
            learnt, tested = split(rng, without_circumstances(data), **cell.split_options)
            return FileInstance(learnt, heldout=tested, names=data.items)
        return holdout(rng, data, **cell.split_options)

    def check(self) -> None:
        """Refuse options that the generator does not take."""
        self._generator.check(1, **self._sizes)
