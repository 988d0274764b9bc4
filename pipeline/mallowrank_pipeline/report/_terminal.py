"""The summary that a run prints."""

from mallowrank._bridge import print_table, say
from mallowrank_pipeline.report._comparison import Regime
from mallowrank_pipeline.report._files import file_rows, new_records
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report._measures import COST, DISTANCE, HELDOUT
from mallowrank_pipeline.report._tables import (
    UNSOLVED_NOTE,
    from_rows,
    mean_shown,
    seconds_shown,
    verdicts,
)

_TITLES = {COST: "excess", DISTANCE: "distance", HELDOUT: "held-out error"}
_MOST_FAILURES = 5


def print_findings(findings: Findings) -> None:
    for regime in findings.regimes:
        _print_regime(regime)
    say(
        "Excess is the mean cost above the best order known. "
        "Methods share a place until a test shows that one is worse."
    )
    tallies = (tally for regime in findings.regimes for tally in regime.whole.tallies.values())
    if any(tally.unsolved for tally in tallies):
        say(UNSOLVED_NOTE)
    if any(
        len({t.instances for t in each.whole.tallies.values()}) > 1 for each in findings.regimes
    ):
        say("Means over different rows cannot be compared. Places use the rows that methods share.")
    results = findings.results
    for (method, reason), times in results.failures.most_common(_MOST_FAILURES):
        say(f"Failed {times:,} times: {': '.join(filter(None, (method, reason)))}")
    for line in (*new_records(file_rows(results)), *results.cautions, *results.refutations):
        say(line)
    say()


def _print_regime(regime: Regime) -> None:
    whole = regime.whole
    rows = []
    for method, tally in whole.tallies.items():
        row = {"regime": regime.name, "place": str(whole.places[method]), "method": method}
        row["rows"] = f"{tally.instances:,}"
        row["proved"] = f"{tally.proved:,}"
        row["stopped"] = f"{tally.stopped:,}"
        row["unsolved"] = f"{tally.unsolved:,}"
        for measure in dict.fromkeys([regime.rank_by, *regime.measures]):
            unit = "%" if measure.is_share else ""
            row[_TITLES.get(measure, measure.title)] = mean_shown(whole, measure, method, unit)
        row["median s"] = seconds_shown(tally.median_seconds)
        rows.append(row)
    print_table(from_rows(rows), text_columns=("regime", "method"))
    sentences = list(map(str, verdicts(regime, whole)))
    if regime.sizes:
        parts = "files and settings" if whole.files else "sizes and settings"
        sentences.append(f"These are means over {len(regime.sizes)} {parts}; the report has each.")
    if sentences:
        say(" ".join(sentences))
    say()
