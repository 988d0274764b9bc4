"""A lower bound from singular values, for margins with hardly any structure.

Let M hold the margins, T the sum of the positive ones, and S[a, b] = 1 if an order puts a before b
and −1 if after. That order costs T/2 − ⟨M, S⟩/4, so an upper bound on ⟨M, S⟩ is wanted.

With r the row sums of M, split M into (r_a − r_b)/n and a rest C whose rows add up to 0. The first
part gains most when the order sorts r. Against C only the centred part of S counts, and for every
order its singular values are |cot(kπ/n)|. By von Neumann's trace inequality, ⟨C, S⟩ is at most the
sum of the products of the two matrices' sorted singular values.

No packing of 3-cycles passes T/3, and on random margins this bound does.
"""

import numpy as np

from mallowrank.base._blas import one_blas_thread
from mallowrank.base._types import Ints


def spectral_steps(size: int) -> int:
    return size**3 // 8


def spectral_bytes(size: int) -> int:
    return 40 * size**2


def spectral_bound(margins: Ints) -> int:
    size = len(margins)
    rest = margins.astype(np.float64)
    total = np.abs(rest).sum() / 2
    sums = rest.sum(axis=1)
    rest -= np.subtract.outer(sums, sums) / size
    with one_blas_thread():
        squares = np.linalg.eigvalsh(rest @ rest.T)
    # A computed eigenvalue errs by a small multiple of n ε times their sum. This allows far more.
    singular = np.sqrt(np.maximum(squares, 0) + 1e-14 * size * squares.sum())
    of_any_order = np.sort(np.append(np.abs(1 / np.tan(np.pi * np.arange(1, size) / size)), 0))
    most = 2 / size * np.sort(sums) @ np.arange(1 - size, size, 2) + singular @ of_any_order
    return max(int(total / 2 - most / 4 - 1e-9 * total), 0)
