import logging

import pytest


@pytest.fixture(autouse=True)
def own_logging(monkeypatch):
    """Hydra's help points the root logger at the stream that pytest captures for one test."""
    root = logging.getLogger()
    level = root.level
    monkeypatch.setattr(root, "handlers", list(root.handlers))
    yield
    root.setLevel(level)
