"""Turning a method's config into a function that is ready to be timed."""

import math
import warnings
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from typing import Any, NamedTuple

from mallowrank import Fit, InputError, InputWarning, Pairwise, Prior, Rankings, fit
from mallowrank._bridge import (
    DEFAULT_MEMORY,
    never_interpret,
    warm_up_consensus,
    warm_up_estimate,
    warm_up_fit,
)
from mallowrank_pipeline._definitions import Definition, is_ours
from mallowrank_pipeline._targets import Target, target_of

GIB = 2**30
JOINT_TARGET = f"{__name__}.estimate"
_CONSENSUS_TARGET = "mallowrank.consensus"
_ESTIMATE_TARGET = "mallowrank.estimate"
_LOADED_TARGETS = (_CONSENSUS_TARGET, _ESTIMATE_TARGET, JOINT_TARGET)  # By `_load_kernels`.
_SEARCH_SHARE_OF_MEMORY = 0.5  # A search's own limit leaves out its input and its temporaries.
# A method that is told the time limit needs a little longer to stop and answer.
_GRACE_SHARE = 0.1
_GRACE_SECONDS = 0.1


class CallSettings(NamedTuple):
    """What a run asks of every call of a method."""

    time_limit: float | None = None  # In seconds.
    memory_limit: float | None = None  # In GiB.
    trace: bool = False
    debug: bool = False
    threads: int = 1

    @property
    def latest_answer(self) -> float:
        """The seconds after which no answer counts."""
        return (1 + _GRACE_SHARE) * (self.time_limit or math.inf) + _GRACE_SECONDS

    @property
    def are_limited(self) -> bool:
        return self.time_limit is not None or self.memory_limit is not None


def estimate(
    data: Rankings | Pairwise,
    method: str = "exact",
    prior_strength: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = DEFAULT_MEMORY,
    **options: Any,
) -> Fit:
    """The joint estimate of the generalized model, by default with no limit on its time."""
    prior = Prior(prior_strength) if prior_strength else None
    limits: dict[str, Any] = {"time_limit": time_limit, "memory_limit": memory_limit}
    with warnings.catch_warnings():  # Thin data is what such an experiment is about.
        warnings.simplefilter("ignore", InputWarning)
        return fit(data, prior=prior, method=method, **limits, **options)


class Method:
    """A target, and which of the pipeline's own arguments it asks for by its parameters' names."""

    def __init__(self, target: Target, settings: CallSettings) -> None:
        self._target = target
        self._parameters = target.parameters
        self.is_ours = is_ours(target.path)
        self.needs_warm_up = target.path not in _LOADED_TARGETS
        self._takes_seed = target.asks_for("seed")
        self.takes_info = target.asks_for("info")
        self.records = self._asks_for("record", is_needed=settings.trace or settings.are_limited)
        self.told: dict[str, float] = {}  # The run's settings that it gets as arguments.
        if self._asks_for("threads", is_needed=settings.threads > 1):
            self.told["threads"] = settings.threads
        if settings.time_limit is not None:
            self._tell_limit("time_limit", settings.time_limit)
        if settings.memory_limit is not None and self.is_ours:
            self._tell_limit("memory_limit", _SEARCH_SHARE_OF_MEMORY * settings.memory_limit * GIB)
        self.seconds_allowed = settings.time_limit or math.inf
        if "time_limit" in self.told:
            self.seconds_allowed = settings.latest_answer

    def _asks_for(self, name: str, is_needed: bool) -> bool:
        """Whether to pass this argument. A default stays unless the run needs another value."""
        if not self._target.asks_for(name):
            return False
        return is_needed or self._parameters[name].default is self._parameters[name].empty

    def _tell_limit(self, name: str, limit: float) -> None:
        """Pass the run's limit, or a lower one of the method's own."""
        if name in self._parameters:
            own = self._target.options.get(name, self._parameters[name].default)
            self.told[name] = min(own, limit) if isinstance(own, int | float) else limit

    def _supplied(
        self, seed: int, record: Callable[..., None] | None, info: dict[str, Any]
    ) -> dict[str, Any]:
        supplied: dict[str, Any] = dict(self.told)
        if self._takes_seed:
            supplied["seed"] = seed
        if self.records:
            supplied["record"] = record
        if self.takes_info:
            supplied["info"] = deepcopy(info)
        return supplied

    def check(self) -> None:
        """Refuse options that the method does not take."""
        self._target.check(1, **self._supplied(0, ignore_record, {}))

    def bound(
        self, seed: int, record: Callable[..., None] | None, info: dict[str, Any]
    ) -> Callable[..., Any]:
        """The function of the data for one call. A class is built here."""
        return self._target.bound(**self._supplied(seed, record, info))

    def hurried(self, seconds: float) -> Callable[..., Any]:
        """The function of the data for a call whose answer is not used.

        It gets a short time limit, if it takes one.
        """
        supplied = self._supplied(0, ignore_record, {})
        if "time_limit" in supplied:
            supplied["time_limit"] = min(supplied["time_limit"], seconds)
        return self._target.bound(**supplied)


def ignore_record(order: object, lower_bound: float | None = None) -> None:
    """A `record` for a call whose progress nobody keeps."""


def prepare(definition: Definition, settings: CallSettings, sparse: bool = False) -> Method:
    """Check a method, and load its kernels if it is ours.

    Those for `sparse` data take long to compile, so they load only on request.
    """
    never_interpret()
    target = target_of(definition)
    method = Method(target, settings)
    method.check()
    if not method.needs_warm_up:
        try:
            _load_kernels(target, sparse)
        except TypeError as error:
            raise InputError(f"{target.path} cannot be called with its config: {error}") from None
    return method


def plans_by_its_limits(definition: Definition) -> bool:
    """Whether it is a search of ours that divides its effort by the time or memory that it has."""
    is_search = definition.get("method", "exact") in ("exact", "kemeny", "local_search", "beam")
    return is_search and definition["_target_"] in (_CONSENSUS_TARGET, JOINT_TARGET)


def may_return_metrics(definition: Definition) -> bool:
    return definition["_target_"] not in _LOADED_TARGETS


def gives_ties(definition: Definition) -> bool:
    return definition["_target_"] == _CONSENSUS_TARGET and bool(definition.get("ties"))


@cache
def _load_kernels(target: Target, sparse: bool) -> None:
    """Make small calls, which also find impossible options before any work starts."""
    method = target.options.get("method", "exact")
    if target.path == _ESTIMATE_TARGET:
        warm_up_estimate(target)
    elif target.path == JOINT_TARGET:
        warm_up_fit(target, method, sparse=sparse)
    else:
        needs_ballots = method == "rrf" or target.options.get("pick_input")
        warm_up_consensus(target, method, sparse=sparse, takes_pairs=not needs_ballots)
