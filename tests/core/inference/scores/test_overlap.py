"""The judges' overlap, where many games are drawn."""

import numpy as np
import pytest

import mallowrank as mr


def test_a_draw_counts_for_neither_side():
    """The games are independent, but each judge lists the sides by an order of their own."""
    rng = np.random.default_rng(0)
    judges = rng.integers(40, size=4000)
    pairs = np.array([rng.choice(8, 2, replace=False) for _ in judges])
    places = np.take_along_axis(rng.random((40, 8))[judges], pairs, axis=1)
    first, second = np.take_along_axis(pairs, places.argsort(axis=1), axis=1).T
    results = rng.choice([0, 0.5, 1], len(judges), p=[0.2, 0.6, 0.2])
    best = mr.estimate(mr.Games(first, second, results, judges=judges))
    assert best.settings["overlap"] == pytest.approx(1, abs=0.25)
