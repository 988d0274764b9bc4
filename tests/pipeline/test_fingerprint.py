import importlib
import sys

import pytest

from mallowrank_pipeline._fingerprint import fingerprint
from mallowrank_pipeline._targets import locate

FILES = {
    "kit/__init__.py": "from .methods import solve, Solver",
    "kit/methods.py": '''
"""About the module."""
import numpy as np
from outside import used, unused
from starred import *
DEPTH = 3
TABLE = {}
TABLE["a"] = 1

def helper():
    return DEPTH + TABLE["a"] + used() + from_star()

def solve(data):
    """About the method."""
    from . import late  # A comment.
    return helper() + late.VALUE + np.pi

def other():
    return unused() + 10

class Solver:
    @staticmethod
    def solve(data):
        return 20

if __name__ == "__main__":
    print(30)
''',
    "kit/late.py": "VALUE = 40",
    "outside.py": "def used(): return 50\ndef unused(): return 60",
    "starred.py": "def from_star(): return 70",
}


@pytest.fixture
def digest_after(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "kit").mkdir()

    def forget():
        locate.cache_clear()
        for name in ("kit", "kit.methods", "kit.late", "outside", "starred"):
            sys.modules.pop(name, None)

    def digest(target, old="", new=""):
        assert any(old in text for text in FILES.values())
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new))
        forget()
        importlib.invalidate_caches()
        return fingerprint(target)

    yield digest
    forget()


@pytest.mark.parametrize("target", ["kit.solve", "kit.methods.solve", "kit.methods:solve"])
@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("np.pi", "np.e", True),
        ("DEPTH = 3", "DEPTH = 4", True),
        ('TABLE["a"] = 1', 'TABLE["a"] = 2', True),
        ("40", "41", True),
        ("50", "51", True),
        ("70", "71", True),
        ("10", "11", False),
        ("20", "21", False),
        ("30", "31", False),
        ("60", "61", False),
        ("About the", "On the", False),
        ("# A comment.", "\n\n", False),
        ("used, unused", "used", False),
    ],
)
def test_only_what_the_target_uses_counts(digest_after, target, old, new, matters):
    assert (digest_after(target) != digest_after(target, old, new)) == matters


def test_a_target_inside_a_class_follows_the_class(digest_after):
    assert digest_after("kit.Solver.solve") != digest_after("kit.Solver.solve", "20", "21")


def test_our_own_targets_have_none_and_installed_ones_have_one():
    assert fingerprint("mallowrank.consensus") is None
    assert fingerprint("numpy.argsort") != fingerprint("json.dumps")
