"""Checks on item labels and on weights."""

from collections import Counter
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from mallowrank._errors import InputError
from mallowrank._types import Floats, Ints, Label
from mallowrank.data._limits import MAX_WEIGHT, check_item_count


def plain(label: Label) -> Label:
    return label.item() if isinstance(label, np.generic) else label


def as_python(values: Any) -> Any:
    """Arrow's arrays iterate over scalars of their own, which equal no label."""
    return values.to_pylist() if hasattr(values, "to_pylist") else values


def is_blank(value: Any) -> bool:
    """None, NaN, a masked entry, or pandas's NA."""
    try:
        return value is None or not value == value  # noqa: SIM201
    except TypeError:  # NA is neither true nor false.
        return True
    except ValueError:  # An array.
        return False


def checked_items(items: Iterable[Label] | None, count: int | None = None) -> tuple[Label, ...]:
    """Return distinct labels; 0 to count − 1 where none are given."""
    if items is None:
        check_item_count(count or 0)
        return tuple(range(count or 0))
    if not isinstance(items, Iterable) or getattr(items, "ndim", 1) == 0:
        hint = f"; for numbered items use range({items})" if isinstance(items, Integral) else ""
        raise InputError(f"a list of items is needed, not {items!r}{hint}")
    labels = tuple(map(plain, as_python(items)))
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


def places_by_name(names: list[Label], items: tuple[Label, ...], what: str) -> list[int]:
    """Where each item stands among a table's own names. Wholly other items rename them in turn."""
    known = {name: at for at, name in enumerate(names)}
    only_counts = names == list(range(len(names)))
    if not only_counts and len(known) == len(items) and known.keys() == set(items):
        return [known[item] for item in items]
    moved = [item for at, item in enumerate(items) if known.get(item, at) != at]
    if moved and not only_counts:
        raise InputError(
            f"items matches only some of the {what}, and has {moved[0]!r} in another place: "
            "give the table's own names, in any order, or rename them in the table"
        )
    return list(range(len(names)))


def as_numbers(values: Any, name: str, masked: float = np.nan) -> Floats:
    """Return a fresh float array, with `masked` for masked entries and NaN for other blanks."""
    try:
        if getattr(getattr(values, "dtype", None), "kind", None) == "c":
            raise TypeError("they are complex")
        rows = values if isinstance(values, list | tuple) else [values]
        if any(isinstance(row, np.ma.MaskedArray) for row in rows):
            values = np.ma.array(values, dtype=np.float64).filled(masked)
        try:
            return np.array(values, dtype=np.float64, order="C")
        except TypeError:
            cells = np.array(values, dtype=object)
            blank = np.vectorize(is_blank, otypes=[bool])(cells)
            return np.array(np.where(blank, np.nan, cells), dtype=np.float64, order="C")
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
