import pytest

from mallowrank.solvers.kemeny import _component, _subproblem, _subsets


def _prove_by(name, monkeypatch):
    is_sparse = name.startswith("cycle")
    for module in (_subproblem, _component):
        monkeypatch.setattr(module, "is_sparse", lambda _: is_sparse)
    if name == "cycle cover":
        monkeypatch.setattr(_component, "is_sparse", lambda _: False)
    return name


@pytest.fixture(params=["branch and bound", "cycles, contracted"])
def proof(request, monkeypatch):
    """What proves the components that are too large for subsets."""
    return _prove_by(request.param, monkeypatch)


@pytest.fixture(params=["subsets", "branch and bound", "cycle cover", "cycles, contracted"])
def strategy(request, monkeypatch):
    """What proves every component."""
    monkeypatch.setattr(_subsets, "MOST_ITEMS", 14 if request.param == "subsets" else 0)
    return _prove_by(request.param, monkeypatch)
