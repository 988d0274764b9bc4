"""Turning a method's config into a function that is ready to be timed."""

import inspect
import json
import sys
import warnings
from collections.abc import Callable
from functools import cache, partial
from pkgutil import resolve_name
from typing import Any

from mallowrank import Fit, InputError, InputWarning, Mallows, Pairwise, Prior, Rankings, fit
from mallowrank.inference.scores import MOST_ITEMS_WITH_COVARIANCE
from mallowrank.solvers.exact import warm_up_search

Definition = dict[str, Any]  # `_target_`, and the keyword arguments to call it with.
Method = Callable[[Rankings | Pairwise, int], Any]
_OWN_TARGETS = ("mallowrank.consensus", "mallowrank_pipeline._methods.estimate")


def estimate(
    data: Rankings | Pairwise,
    method: str = "exact",
    prior_strength: float | None = None,
    work_limit: float | None = None,
) -> Fit:
    """The joint estimate of the generalized model, with no limit that depends on the machine."""
    prior = Prior(prior_strength) if prior_strength else None
    with warnings.catch_warnings():  # Thin data is what such an experiment is about.
        warnings.simplefilter("ignore", InputWarning)
        return fit(data, prior=prior, method=method, time_limit=None, work_limit=work_limit)


@cache
def locate(target: str) -> Callable[..., Any]:
    try:
        function = resolve_name(target)
    except Exception as error:  # Importing a user's module can raise anything.
        raise InputError(f"cannot import _target_ {target!r}: {error}") from None
    if not callable(function):
        raise InputError(f"_target_ {target!r} is not a function")
    return function


def _signature(target: str) -> inspect.Signature:
    if sys.version_info >= (3, 14):  # There an annotation may name what was never imported.
        from annotationlib import Format

        return inspect.signature(locate(target), annotation_format=Format.FORWARDREF)
    return inspect.signature(locate(target))


def check_arguments(target: str, *positional: object, **keywords: object) -> None:
    try:
        _signature(target).bind(*positional, **keywords)
    except TypeError as error:
        raise InputError(f"{target} cannot be called with its config: {error}") from None


def prepare(definition: Definition, sparse: bool = False) -> Method:
    """The method as a function of the data and a seed. Our own come with their kernels loaded.

    Those for `sparse` data take long to compile, so they load only on request.
    """
    return _prepare(json.dumps(definition, sort_keys=True), sparse)


@cache
def _prepare(frozen: str, sparse: bool) -> Method:
    keywords = json.loads(frozen)
    target = keywords.pop("_target_")
    function = partial(locate(target), **keywords)
    seeded = "seed" in _signature(target).parameters and "seed" not in keywords
    check_arguments(target, None, **keywords, **({"seed": 0} if seeded else {}))
    if target in _OWN_TARGETS:
        _warm_up(function, keywords.get("method", "exact"), sparse)
    elif target == "mallowrank.estimate":  # Ties, and enough items for the kernels of large data.
        function(Rankings.from_orders([[0, (1, 2)], [2, 1]], range(MOST_ITEMS_WITH_COVARIANCE + 1)))
        function(Rankings.from_orders([[0, (1, 2)]]))
    if seeded:
        return lambda data, seed: function(data, seed=seed)
    return lambda data, _: function(data)


def _warm_up(function: partial[Any], method: str, sparse: bool) -> None:
    """Also finds impossible options before any work starts."""
    function(Mallows(range(7), 0.0).sample(5, rng=0))
    needs_ballots = method == "rrf" or function.keywords.get("pick_input")
    if sparse and function.func is not estimate and not needs_ballots:
        from scipy.sparse import eye_array

        function(Pairwise(eye_array(7, k=1)))
    if method in ("exact", "local_search"):
        warm_up_search(proofs=method == "exact", sparse=sparse)
    if function.func is estimate:
        fit(Mallows(range(26), 1.0).sample(20, rng=0))
