"""The `mallowrank` command as a whole process, on small and on large files."""

import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

import mallowrank as mr
from benchmarks.harness import EXAMPLES, Line, Timed, benchmark, command, timed
from mallowrank.formats._write import write_rankings

_FORMATS = ("preflib.soc", "ranks.csv", "orders.csv", "long.csv", "orders.parquet", "ballots.txt")


def _mallowrank(*arguments: object) -> Timed:
    return command("mallowrank.cli._main:main", *arguments)


def _write(path: Path, count: int) -> Path:
    votes = mr.Mallows([f"item {at}" for at in range(10)], 0.05).sample(count, rng=0)
    if path.stem == "ballots":
        path.write_text("".join(" > ".join(order) + "\n" for order in votes.orders))
    elif path.stem in ("ranks", "long"):
        table = pd.DataFrame(votes.ranks.astype(int) + 1, columns=votes.items).rename_axis("voter")
        if path.stem == "long":
            table = table.rename_axis(columns="item").stack().rename("rank")
        table.to_csv(path)
    else:
        write_rankings(path, votes, "")
    return path


def warm_up() -> None:
    _mallowrank("rank", EXAMPLES / "ranks.csv")


@benchmark()
def start() -> Iterator[Line]:
    seconds = float(np.median([_mallowrank("--help").seconds for _ in range(5)]))
    yield Line("`mallowrank --help`", f"{seconds:.2f} s", "0.5 s", seconds <= 0.5)
    for name in ("lunch.soc", "ranks.csv"):
        seconds = float(np.median([_mallowrank("rank", EXAMPLES / name).seconds for _ in range(5)]))
        yield Line(f"`mallowrank rank examples/{name}`", f"{seconds:.2f} s", "3 s", seconds <= 3)


@benchmark()
def million() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        for name in _FORMATS:
            tiny, tenth, whole = (
                _mallowrank("rank", _write(Path(folder) / name, count))
                for count in (100, 10**5, 10**6)
            )
            growth = whole.seconds / tenth.seconds
            yield Line(
                f"A million ballots of 10 items, {name}",
                f"{whole.seconds:.1f} s, {whole.mebibytes:.0f} MiB; "
                f"100,000 take {tenth.seconds:.1f} s, and 100 take {tiny.seconds:.1f} s",
                "25 s, 1.25 GiB, at most 15× the time of a tenth",
                whole.seconds <= 25 and whole.mebibytes <= 1280 and growth <= 15,
            )


def _read_only() -> None:
    print(mr.read(sys.argv[1]).reading)


@benchmark(long=True)
def pairs() -> Iterator[Line]:
    rng = np.random.default_rng(0)
    items = 10**6
    rows = 10**7
    winners = rng.integers(items, size=rows)
    losers = (winners + rng.integers(1, items, size=rows)) % items
    texts = pa.array([f"player {at}" for at in range(items)])
    for kind, names in (("numbered", pa.array(np.arange(items))), ("named", texts)):
        sides = {"winner": names.take(winners), "loser": names.take(losers)}
        table = pa.table(sides | {"count": rng.integers(1, 9, size=rows)})
        for name, write in (("Parquet", pa.parquet.write_table), ("CSV", pa.csv.write_csv)):
            with tempfile.TemporaryDirectory() as folder:
                write(table, path := Path(folder) / "pairs")
                done = command("benchmarks.reading:_read_only", path, cwd=EXAMPLES.parent)
            yield Line(
                f"Reading ten million pairs of a million {kind} items, {name}",
                f"{done.seconds:.1f} s, {done.mebibytes:.0f} MiB",
                "40 s, 2.5 GiB",
                done.seconds <= 40 and done.mebibytes <= 2560,
            )


def _write_runs(folder: Path, queries: int, runs: int = 5, documents: int = 1000) -> list[Path]:
    """Write TREC runs, each with the best of a query's candidates by its own noisy scores."""
    rng = np.random.default_rng(0)
    paths = [folder / f"run{run}.trec" for run in range(runs)]
    names = rng.permutation(10**7)[: 3 * documents * queries].reshape(queries, -1)
    worths = rng.normal(size=names.shape)
    for path in paths:
        with path.open("w") as file:
            for query, scores in enumerate(worths + rng.normal(size=names.shape)):
                best = np.argsort(-scores)[:documents]
                found = zip(names[query, best].tolist(), scores[best].tolist(), strict=True)
                file.writelines(
                    f"{query} Q0 D{name} {rank} {score:.9f} {path.stem}\n"
                    for rank, (name, score) in enumerate(found, 1)
                )
    return paths


def _fuse_with_ranx(paths: list[Path], output: Path) -> bool:
    from ranx import Run, fuse

    runs = [Run.from_file(str(path)) for path in paths]
    fuse(runs, norm=None, method="rrf").save(str(output))
    return True


@benchmark(long=True)
def fusion() -> Iterator[Line]:
    """Time fusion on two cores beside ranx, whose import and compilation are left out."""
    work = "Fusing 5 runs of 1,000 documents for 1,000 queries by `rrf`, from files to file"
    if not find_spec("ranx"):
        yield Line(work, "skipped: install ranx")
        return
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        few = _write_runs(Path(small), 2)
        paths = _write_runs(Path(large), 1000)
        output = Path(large) / "fused.trec"
        flags = ("--by", "query", "--method", "rrf", "-o", output)
        _mallowrank("rank", *few, *flags)
        ours = _mallowrank("rank", *paths, *flags)
        warm = partial(_fuse_with_ranx, few, output)
        theirs = timed(_fuse_with_ranx, paths, output, warm=warm, cores=2)
    ratio = theirs.seconds / ours.seconds
    yield Line(
        work,
        f"{ours.seconds:.1f} s, {ours.mebibytes:.0f} MiB; ranx {theirs.seconds:.1f} s, "
        f"{theirs.mebibytes:.0f} MiB; ratio {ratio:.1f}",
        "2× ranx",
        ratio >= 2,
    )
