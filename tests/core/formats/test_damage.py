"""Random damage to a file gives data or an InputError, in bounded memory."""

import gzip
import io
import random
import tracemalloc
import zipfile
from pathlib import Path

import pytest

import mallowrank as mr

pytestmark = pytest.mark.filterwarnings("ignore::mallowrank.InputWarning", "error::RuntimeWarning")
HERE = Path(__file__).parent
NAMED = "# NUMBER ALTERNATIVES: 3\n# ALTERNATIVE NAME 1: a\n"
TEXTS = {
    "abif": '{"title": "t"}\n=a:[Aspen]\n3:a/4>b/2=[c d]/2\n2: b/1, a/0 # note\n',
    "condorcet": "#/Candidates: a;b;c\n#/Weight Allowed: true\nt || a > b = c ^2 * 3\nc > a\n",
    "blt": '3 1\n-3\n3 1 2 3 0\n2 2 1=3 0\n0\n"a"\n"b"\n"c"\n"Title"\n',
    "counts": "3 * a > b > c\nb > a = c * 2\n",
    "brackets": "[{a}, {b, c}]\n2: ['b', 'a', 'c']\n",
    "cat": f"# DATA TYPE: cat\n{NAMED}3: 1,{{2,3}}\n2: {{}},{{1,3}}\n",
    "wmd": f"# DATA TYPE: wmd\n{NAMED}1,2,1.0\n2,3,2\n",
    "json": '[{"left": "a", "right": "b", "winner": "left"}, {"left": "b", "right": "c"}]',
    "json lines": '{"voter": 1, "order": ["a", "b"]}\n{"voter": 2, "order": ["b", "a"]}\n',
    "markdown": "| model | x | y |\n|---|--:|---|\n| a | **1.5** | 2 ± 1 |\n| b | 0.5 | 3.5(1) |\n",
    "matches": "home,away,score\na,b,4-1\nb,c,0-0\nc,a,1-2\n",
    "vote record": "Ballot,Mayor Choice 1,Mayor Choice 2\n1,a|b,undervote\n2,b,a\n3,c,c\n",
    "lists": "list 1,list 2\na,a\nb,c\nc,b\n",
}
JUNK = [b"9" * 12, b"9" * 5000, b"[" * 3000, b"1e999", b"\xff", "²".encode(), b" " * 3000]
JUNK += [bytes([mark]) for mark in b'-{}[]|\n,"*=#0:/^>']


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(content) + 1)
        piece = rng.choice([b"", rng.choice(JUNK), rng.choice(JUNK), rng.randbytes(1)])
        content[at : at + rng.choice([0, 0, 1, len(piece), 5, 10**6])] = piece
    return bytes(content)


def survives(whole, spoil, times):
    assert len(mr.read(io.BytesIO(whole)).items) > 1
    refused = 0
    tracemalloc.start()
    try:
        for seed in range(times):
            try:
                assert mr.read(io.BytesIO(spoil(whole, random.Random(seed)))).items
            except mr.InputError:
                refused += 1
        assert tracemalloc.get_traced_memory()[1] < 2**27
    finally:
        tracemalloc.stop()
    assert refused


@pytest.mark.parametrize("name", TEXTS)
def test_text(name):
    survives(TEXTS[name].encode(), damaged, 60)


def test_gzip():
    survives(gzip.compress(TEXTS["matches"].encode(), mtime=0), damaged, 60)


def test_xls():
    def overwritten(content, rng):
        at = rng.randrange(len(content) - 4)
        return (
            damaged(content, rng)
            if at % 3 == 0
            else content[:at] + b"\xff\xff\xff\x7f" + content[at + 4 :]
        )

    survives((HERE / "tables/votes.xls").read_bytes(), overwritten, 10)


def test_ods():
    def spoiled_inside(content, rng):
        edited = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(edited, "w") as target:
            for name in source.namelist():
                part = source.read(name)
                target.writestr(name, damaged(part, rng) if name == "content.xml" else part)
        return edited.getvalue()

    survives((HERE / "tables/votes.ods").read_bytes(), spoiled_inside, 10)
