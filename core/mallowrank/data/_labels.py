"""Checks on item labels and on weights."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Ints, Label
from mallowrank.data._limits import MAX_WEIGHT, check_item_count


def plain(label: Label) -> Label:
    return label.item() if isinstance(label, np.generic) else label


def checked_items(items: Iterable[Label] | None, count: int | None = None) -> tuple[Label, ...]:
    """Return distinct labels; 0 to count − 1 where none are given."""
    if items is None:
        check_item_count(count or 0)
        return tuple(range(count or 0))
    labels = tuple(plain(item) for item in items)
    check_item_count(len(labels))
    if count is not None and len(labels) != count:
        raise InputError(f"items has {len(labels)} names, but the data has {count} items")
    try:
        repeated = [item for item, times in Counter(labels).items() if times > 1]
    except TypeError as error:
        raise InputError(f"items must be plain names or numbers: {error}") from None
    if repeated:
        raise InputError(f"item {repeated[0]!r} is listed twice")
    return labels


def index_order(order: Iterable[Label], items: tuple[Label, ...], name: str) -> Ints:
    """Turn a complete order of labels into indices of `items`."""
    index = {item: at for at, item in enumerate(items)}
    labels = checked_items(order)
    for label in labels:
        if label not in index:
            raise InputError(f"{name} holds the unknown item {label!r}")
    if len(labels) < len(items):
        missing = next(item for item in items if item not in labels)
        raise InputError(f"{name} leaves out the item {missing!r}")
    return np.array([index[label] for label in labels], dtype=np.int64)


def as_numbers(values: Any, name: str) -> Floats:
    """Return a fresh float array."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None


def check_weights(weights: Floats, name: str) -> None:
    usable = (weights >= 0) & (weights <= MAX_WEIGHT)
    if not usable.all():
        where = tuple(np.argwhere(~usable)[0])
        raise InputError(
            f"{name} must be finite, non-negative and at most {MAX_WEIGHT:g}, "
            f"but {name}[{', '.join(map(str, where))}] is {weights[where]}"
        )
