"""What a fit knows in the end, with or without drift. Arrays go by item number."""

from collections.abc import Callable
from typing import NamedTuple

from mallowrank.base._types import Floats, Ints
from mallowrank.inference.scores._model import Noise
from mallowrank.inference.scores.drifting._filter import Drift
from mallowrank.inference.scores.lasting._profile import Profiles


class Course(NamedTuple):
    """One item's score at the times of some games, which go by their row in `Played`."""

    games: Ints
    scores: Floats
    variances: Floats


class Effects(NamedTuple):
    """The effects of the scaled covariates, and the doubt about them."""

    values: Floats
    covariance: Floats
    with_scores: Floats  # Each item's covariance with each effect.


class Belief(NamedTuple):
    scores: Floats  # With drift, at the time of the last game.
    variances: Floats
    covariance: Floats | None  # For few items.
    scale_variances: Floats  # What doubt about σ and ε adds to the variances.
    effects: Effects
    noise: Noise
    spread: float  # Of the prior.
    activity_gains: Floats  # About how much of each score is due to the item's appearances.
    stopped: str | None
    profiles: Profiles | None = None
    course_of: Callable[[int], Course] | None = None
    drift: Drift | None = None
