"""Sizes past which input is refused, before anything is allocated for it."""

from mallowrank.base._errors import InputError

MAX_ITEMS = 1_000_000
MAX_DENSE_ITEMS = 10_000  # For whatever needs an n × n matrix.
MAX_COMPARISONS = 100_000_000  # That ballots may spell out, where no matrix holds them.
MAX_FILE_BYTES = 2 * 2**30
MAX_CELLS = 500_000_000
# Sums of weights must stay finite, with room for the solvers' arithmetic.
MAX_WEIGHT = 1e100
_LEAST_TOTAL_WEIGHT = 1e-280  # Below this, log-likelihoods and shares lose their digits.


def check_item_count(count: int) -> None:
    if count < 1:
        raise InputError("there are no items to rank")
    if count > MAX_ITEMS:
        raise InputError(f"{count:,} items are more than the limit of {MAX_ITEMS:,}")


def check_dense(count: int, what: str) -> None:
    if count > MAX_DENSE_ITEMS:
        raise InputError(
            f"{what} takes at most {MAX_DENSE_ITEMS:,} items, not {count:,}, since it needs every "
            f"pair. Up to {MAX_ITEMS:,} items can be ranked from pairs, short ballots or a sparse "
            "matrix, with the methods exact, local_search, css, css_scc, fv and acn"
        )


def check_cell_count(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows of {columns:,} entries are more than the limit of {MAX_CELLS:,} entries"
        )


def check_total_weight(total: float) -> None:
    if total < _LEAST_TOTAL_WEIGHT:
        raise InputError(f"the weights add up to {total:g}, too little to fit: scale them up")
