"""From TREC runs to rankings: each run is a judge of a query's documents."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.data._ballots import ballots_from_entries
from mallowrank.data._rankings import Rankings
from mallowrank.formats._options import Options
from mallowrank.formats.ballots._trec import RunFile, as_numpy, taken
from mallowrank.formats.sources._paths import FILE_COLUMN
from mallowrank.formats.tables._conditions import check_conditions, kept_rows, parsed
from mallowrank.formats.tables._grid import GridBuilder
from mallowrank.formats.telling._reading_log import ReadingLog, listing

_KEYS = ("query", "run", FILE_COLUMN)


class _Coded(NamedTuple):
    words: list[str]
    codes: Ints


def keeps_roles(options: Options, by: str | None) -> bool:
    """Whether the flags leave the columns their jobs. If not, runs are read as any other table."""
    rest = replace(options, where=(), value_column=None)
    keys = Options(where=options.where).column_names
    return (
        not (rest.needs_table or rest.better or rest.layout not in (None, "long"))
        and options.value_column in (None, "rank", "score")
        and all(key in _KEYS for key in [*keys, by or "query"])
    )


class Runs:
    """The lines of one or several files that `--where` keeps."""

    def __init__(self, files: Mapping[str, RunFile], log: ReadingLog) -> None:
        import pyarrow as pa

        def joined(name: str) -> Any:
            return pa.concat_arrays([file.columns[name] for file in self._files])

        self._files = list(files.values())
        self._log = log
        sizes = [len(file.columns["query"]) for file in self._files]
        self._firsts = np.cumsum([0, *sizes])
        self._keys = {name: _coded(joined(name)) for name in ("query", "run")}
        self._keys[FILE_COLUMN] = _Coded(list(files), np.repeat(np.arange(len(sizes)), sizes))
        runs = self._keys["run"]
        # Two files may use one tag for different runs.
        self._judges = self._keys[FILE_COLUMN].codes * len(runs.words) + runs.codes
        self._documents = joined("document")
        self._ranks, self._scores = (
            np.concatenate([file.numbers(name) for file in self._files])
            for name in ("rank", "score")
        )
        self._rows = self._wanted_rows()

    def queries_are_judges(self) -> bool:
        """Whether there is just one run, and its queries mostly share their documents."""
        queries = self._keys["query"].codes[self._rows]
        if len(np.unique(self._judges[self._rows])) > 1 or len(np.unique(queries)) < 2:
            return False
        documents = _coded(taken(self._documents, self._rows)).codes
        return bool((np.bincount(documents)[documents] > 1).mean() > 0.5)

    def groups(self, by: str | None) -> dict[str, tuple[Rankings, ReadingLog]]:
        """The rankings of each group. Without `by`, the one group is named after its query."""
        queries = self._keys["query"]
        key = self._keys[by or "query"]
        rows = self._rows[np.argsort(key.codes[self._rows], kind="stable")]
        parts = np.split(rows, np.flatnonzero(np.diff(key.codes[rows])) + 1)
        groups_of_rows = parts if by else [rows]
        for part in groups_of_rows:
            if (codes := queries.codes[part]).min() < codes.max():
                names = [queries.words[code] for code in np.unique(codes).tolist()]
                raise InputError(
                    f"the runs hold {len(names):,} queries ({listing(names, 3)}): give "
                    "`--by query` for a result for each, or choose one with "
                    f"`{Options(where=(f'query={names[0]}',)).flags()}`. If each query is a judge "
                    "of the same items, give `--voter-column query+run`"
                )
        return {key.words[key.codes[part[0]]]: self._rankings(part) for part in parts}

    def _wanted_rows(self) -> Ints:
        """The rows that `--where` keeps. Each combination of the keys is tested only once."""
        options = self._log.options
        if not options.where:
            return np.arange(len(self._judges))
        queries = self._keys["query"]
        combined = self._judges.astype(np.int64) * len(queries.words) + queries.codes
        _, firsts, combination = np.unique(combined, return_index=True, return_inverse=True)
        builder = GridBuilder()
        keys = [self._keys[name] for name in _KEYS]
        builder.add_columns(len(firsts), [(key.words, key.codes[firsts]) for key in keys])
        grid = builder.build(lambda at: self._locate(int(firsts[at])), list(_KEYS))
        check_conditions(grid, self._log)
        kept = kept_rows(grid, [parsed(grid, text) for text in options.where], options)
        return np.flatnonzero(kept[combination])

    def _rankings(self, rows: Ints) -> tuple[Rankings, ReadingLog]:
        options = self._log.options
        log = ReadingLog(options, layout="long", puts_unranked_last=True)
        log.rule = "TREC runs"
        log.is_from_runs = True
        log.notes.append("a TREC run is a judge")
        if options.value_column == "rank":
            log.direction = "lower rank is better"
            rows = rows[np.lexsort((self._ranks[rows], self._judges[rows]))]
            keys = self._ranks[rows]
        else:
            log.direction = "higher score is better"
            rows = self._by_score(rows, log)
            keys = np.arange(len(rows), dtype=np.float64)
        judges = self._judges[rows]
        starts = np.flatnonzero(np.r_[True, judges[1:] != judges[:-1], True])
        documents = _coded(taken(self._documents, rows))
        ballots = ballots_from_entries(np.diff(starts), documents.codes, keys)

        def locate(ballot: int) -> str:
            """Where a ballot stands: its first line, or the one that repeats a document."""
            own = slice(starts[ballot], starts[ballot + 1])
            firsts = np.unique(documents.codes[own], return_index=True)[1]
            repeats = np.delete(rows[own], firsts)
            if len(repeats):
                return self._locate(int(repeats[0]))
            return f"{self._locate(int(rows[own].min()))} and the rest of its run"

        return log.rankings(ballots, documents.words, None, locate), log

    def _by_score(self, rows: Ints, log: ReadingLog) -> Ints:
        """Sort each run's rows as trec_eval does: by score, then by document, both descending."""
        rows = rows[np.lexsort((self._ranks[rows], -self._scores[rows], self._judges[rows]))]
        same_judge = np.diff(self._judges[rows]) == 0
        if not log.options.value_column and (same_judge & (np.diff(self._ranks[rows]) < 0)).any():
            log.warnings.append(
                "a run's ranks and scores disagree, and the scores decide; to follow the ranks, "
                "give --value-column rank"
            )
        scores = self._scores[rows]
        is_tied = same_judge & (scores[1:] == scores[:-1])
        if not is_tied.any():
            return rows
        import pyarrow.compute as pc

        log.count(is_tied.sum(), "equal scores ordered by document, descending")
        by_name = as_numpy(pc.array_sort_indices(taken(self._documents, rows), order="descending"))
        tiers = np.cumsum(np.r_[True, ~is_tied])
        return rows[by_name[np.argsort(tiers[by_name], kind="stable")]]

    def _locate(self, row: int) -> str:
        file = self._keys[FILE_COLUMN].codes[row]
        return self._files[file].where(row - int(self._firsts[file]))


def _coded(array: Any) -> _Coded:
    coded = array.dictionary_encode()
    return _Coded(coded.dictionary.to_pylist(), as_numpy(coded.indices))
