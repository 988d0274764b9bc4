"""The summary that a run prints."""

from collections.abc import Iterator

from mallowrank._bridge import printable, table_lines
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.comparing._comparison import RegimeTables
from mallowrank_pipeline.report.comparing._measures import COST, DISTANCE, HELDOUT, SECONDS
from mallowrank_pipeline.report.presenting import _words as words
from mallowrank_pipeline.report.presenting._files import file_rows, new_records
from mallowrank_pipeline.report.presenting._tables import from_rows, means_shown, record_shown

_TITLES = {COST: "excess", DISTANCE: "distance", HELDOUT: "held-out error"}
_MOST_FAILURES = 5
_LEGEND = (
    "Excess is the mean cost above the best order known. Methods share a place until a test shows "
    f"that one is worse. {words.STAR} marks a significant difference from the baseline."
)


def summary_lines(findings: Findings) -> list[str]:
    return list(map(printable, _lines(findings)))


def _lines(findings: Findings) -> Iterator[str]:
    for regime in findings.regimes:
        yield from _table(regime)
        yield from _sentences(regime)
        yield ""
    yield _LEGEND
    results = findings.results
    for (method, reason), times in results.failures.most_common(_MOST_FAILURES):
        yield f"Failed {times:,} times: {': '.join(filter(None, (method, reason)))}"
    yield from (*new_records(file_rows(results)), *results.cautions, *results.refutations, "")


def _table(regime: RegimeTables) -> Iterator[str]:
    whole = regime.whole
    means = {
        measure: means_shown(whole, measure, "%" if measure.is_share else "")
        for measure in (regime.rank_by, *regime.measures)
    }
    rows = []
    for method, tally in whole.tallies.items():
        row = {"regime": regime.name, "place": str(whole.places[method]), "method": method}
        row["rows"] = f"{tally.instances:,}"
        row["proved"] = f"{tally.proved:,}"
        row["stopped"] = f"{tally.stopped:,}"
        row["unsolved"] = f"{whole.unsolved(method):,}"
        for measure, texts in means.items():
            row[_TITLES.get(measure, measure.title)] = texts[method]
        row["median s"] = words.seconds_shown(tally.median_seconds)
        if len(whole.places) > 1:
            row["wins/ties/losses"] = record_shown(whole, method)
        rows.append(row)
    return table_lines(from_rows(rows), text_columns=("regime", "method", "wins/ties/losses"))


def _sentences(regime: RegimeTables) -> Iterator[str]:
    whole = regime.whole
    yield from map(str, words.verdicts(whole))
    notes = []
    if regime.sizes:
        parts = f"{whole.origin_name}s and settings" if whole.files else "sizes and settings"
        notes.append(f"These are means over {len(regime.sizes):,} {parts}; the report has each.")
    if regime.rank_by != SECONDS:  # Otherwise it stands beside the verdict.
        notes.append(words.counting_note(whole))
    if text := " ".join(filter(None, notes)):
        yield text
    yield from words.caveats(whole)
