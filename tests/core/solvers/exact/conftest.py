import pytest

from mallowrank.solvers.exact import _component, _subsets


def _prove_by(name, monkeypatch):
    if name == "cycle cover":
        monkeypatch.setattr(_component, "_FEWEST_SPARSE_ITEMS", 0)
        monkeypatch.setattr(_component, "_SPARSE_ARCS_PER_ITEM", 100)


@pytest.fixture(params=["branch and bound", "cycle cover"])
def proof(request, monkeypatch):
    """What proves the components that are too large for subsets."""
    _prove_by(request.param, monkeypatch)
    return request.param


@pytest.fixture(params=["subsets", "branch and bound", "cycle cover"])
def strategy(request, monkeypatch):
    """What proves every component."""
    _prove_by(request.param, monkeypatch)
    monkeypatch.setattr(_subsets, "MOST_ITEMS", 14 if request.param == "subsets" else 0)
    return request.param
