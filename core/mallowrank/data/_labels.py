"""Checks on item labels and on weights."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats, Ints, Label
from mallowrank.data._limits import MAX_WEIGHT, check_item_count


def plain(label: Label) -> Label:
    return label.item() if isinstance(label, np.generic) else label


def as_python(values: Any) -> Any:
    """An Arrow array as a list, and anything else as it is.

    Arrow's arrays iterate over scalars of their own, which equal no label.
    """
    return values.to_pylist() if hasattr(values, "to_pylist") else values


def is_blank(value: Any) -> bool:
    """Whether the value is None, NaN, a masked entry, or pandas's NA."""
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
    is_numbers = type(items) is np.ndarray and items.ndim == 1 and items.dtype.kind == "i"
    labels = tuple(items.tolist() if is_numbers else as_python(items))  # type: ignore[attr-defined]
    if not set(map(type, labels)) <= {str, int}:
        labels = tuple(map(plain, labels))
    check_item_count(len(labels))
    if count is not None and len(labels) != count:
        raise InputError(f"items has {len(labels)} names, but the data has {count} items")
    try:
        are_distinct = len(set(labels)) == len(labels)
    except TypeError as error:
        raise InputError(f"items must be plain names or numbers: {error}") from None
    if not are_distinct:
        repeated = next(item for item, times in Counter(labels).items() if times > 1)
        raise InputError(f"item {repeated!r} is listed twice")
    return labels


def labels_seen(listed: Iterable[Label]) -> list[Label]:
    """The distinct labels that are not blank: sorted if all are numbers, and else by first use."""
    try:
        seen = [plain(label) for label in dict.fromkeys(listed) if not is_blank(label)]
    except TypeError as error:
        raise InputError(f"items must be plain names or numbers: {error}") from None
    return sorted(seen) if all(isinstance(item, int | float) for item in seen) else seen


def as_column(values: Any, name: str) -> Any:
    """An array of whole numbers where that is what `values` holds, and otherwise a list."""
    if isinstance(values, str | set) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list of items, not {values!r}")
    if hasattr(values, "__array__") and not np.ma.is_masked(values):
        array = np.asarray(values)
        if array.ndim != 1:
            raise InputError(f"{name} must be a list of items, not of shape {array.shape}")
        if array.dtype.kind == "i":
            return array
    return values.tolist() if hasattr(values, "tolist") else list(as_python(values))


def numbered(columns: Sequence[Any]) -> tuple[tuple[Label, ...], Ints]:
    """The labels in columns of one length, and each cell's index among them; −1 for a blank."""
    if all(isinstance(column, np.ndarray) for column in columns):
        labels, indices = np.unique(np.concatenate(columns), return_inverse=True)
        return checked_items(labels.tolist()), indices.reshape(len(columns), -1)
    items = checked_items(labels_seen(chain.from_iterable(zip(*columns, strict=True))))
    index = {item: at for at, item in enumerate(items)}
    return items, np.array([[index.get(label, -1) for label in column] for column in columns])


def index_order(order: Iterable[Label], items: tuple[Label, ...], name: str) -> Ints:
    """Turn a complete order of labels into indices of `items`."""
    index = {item: at for at, item in enumerate(items)}
    labels = checked_items(order)
    for label in labels:
        if label not in index:
            raise InputError(f"{name} holds the unknown item {label!r}")
    if len(labels) < len(items):
        missing = min(index.keys() - set(labels), key=index.__getitem__)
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


def check_weights(
    weights: Floats, name: str, locate: Callable[..., tuple[int, ...]] = lambda *at: at
) -> None:
    """Refuse weights that are negative, too large or not finite.

    `locate` turns an index of `weights` into that of the user's array.
    """
    usable = (weights >= 0) & (weights <= MAX_WEIGHT)
    if not usable.all():
        where = tuple(np.argwhere(~usable)[0])
        raise InputError(
            f"{name} must be finite, non-negative and at most {MAX_WEIGHT:g}, "
            f"but {name}[{', '.join(map(str, locate(*where)))}] is {weights[where]}"
        )
