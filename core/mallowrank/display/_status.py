"""What long work is doing now, in a few words. A command shows it, and a library call does not."""

from mallowrank.display._terminal import number

_latest = [""]


def set_status(text: str) -> None:
    _latest[0] = text


def set_cost_status(cost: float, lower_bound: float) -> None:
    set_status(f"cost {number(cost)}, lower bound {number(lower_bound)}")


def relative_gap(gap: float, log_likelihood: float) -> float:
    """The gap as a share of the log-likelihood's size, and at most 1."""
    return gap / max(abs(log_likelihood), gap) if gap else 0.0


def gap_in_words(gap: float, log_likelihood: float) -> str:
    return f"{gap:.4f} ({100 * relative_gap(gap, log_likelihood):.3g}%)"


def status() -> str:
    return _latest[0]
