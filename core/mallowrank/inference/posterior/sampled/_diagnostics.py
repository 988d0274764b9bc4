"""Bulk effective sample size and rank-normalized split R-hat, after Vehtari et al. (2021)."""

import math

import numpy as np

from mallowrank.base._types import Floats, Numbers


def diagnose(draws: Numbers) -> tuple[float, float]:
    """The effective sample size and R-hat of one quantity, given with a row for each chain.

    A constant has no error.
    """
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    if split.min() == split.max():
        return float(split.size), 1.0
    if split.dtype.kind == "i":
        index = split.astype(np.intp)
        counts = np.bincount(index.ravel())
        values = np.arange(len(counts))
    else:
        values, index, counts = np.unique(split, return_inverse=True, return_counts=True)
    middle = np.searchsorted(np.cumsum(counts), [split.size // 2, split.size // 2 + 1])
    folds = np.unique(np.abs(values - values[middle].mean()), return_inverse=True)[1]
    bulk = _scores(counts).take(index)
    tails = _scores(np.bincount(folds, counts))[folds].take(index)
    return _effective_size(bulk), max(_r_hat(bulk), _r_hat(tails))


def _scores(counts: Numbers) -> Floats:
    """The normal quantile of each value's mean rank."""
    from scipy.special import ndtri  # Slow to import.

    return ndtri((np.cumsum(counts) - (counts - 1) / 2 - 3 / 8) / (counts.sum() + 1 / 4))


def _r_hat(chains: Floats) -> float:
    length = chains.shape[1]
    means = chains.mean(axis=1)
    within = (np.vdot(chains, chains) / len(means) - length * (means @ means) / len(means)) / (
        length - 1
    )
    between = means.var(ddof=1)
    if within < 1e-12:
        return 1.0 if between < 1e-12 else math.inf
    return math.sqrt((length - 1) / length + between / within)


def _effective_size(chains: Floats) -> float:
    from scipy import fft

    length = chains.shape[1]
    means = chains.mean(axis=1, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft((chains - means).astype(np.float32), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0, dtype=np.float64)
    covariances = fft.irfft(power, padded)[:length] / length
    within = covariances[0] * length / (length - 1)
    correlations = 1 - (within - covariances) / (covariances[0] + means.var(ddof=1))
    correlations[0] = 1.0
    # Geyer's rule: add up pairs of lags while they are positive, and never let them rise.
    last = max((length - 3) // 2, 0)
    pairs = correlations[: 2 * last].reshape(-1, 2).sum(axis=1)
    end = int(np.argmax(np.append(pairs, 0.0) <= 0))
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlations[2 * end], 0.0)
    return float(chains.size / max(time, 1 / math.log10(chains.size)))
