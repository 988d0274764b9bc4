"""report.html, and the files of its tables and figures."""

import base64
import warnings
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined

from mallowrank._bridge import printable
from mallowrank_pipeline.report._claims import judge_claims
from mallowrank_pipeline.report._findings import Findings
from mallowrank_pipeline.report.figures import RC, Drawing, all_figures, is_figure_name, saved
from mallowrank_pipeline.report.presenting import _csv, _files, _tables, _words
from mallowrank_pipeline.report.presenting._latex import as_latex
from mallowrank_pipeline.report.rows._results import Results
from mallowrank_pipeline.storage import _store as store

_PIXELS_PER_INCH = 150  # On the page, where a paper's small type needs enlarging.


def write_report(folder: Path, findings: Findings) -> Path:
    results = findings.results
    files = _files.file_rows(results)
    costs = _files.costs_table(files, results)
    _write_tables(folder, findings)
    if files:
        store.write_text(folder / store.FILES_CSV, _csv.as_csv(_files.file_records(files)))
        store.write_text(folder / store.FILES_TEX, as_latex([costs], _cautions(results)))
    claims = judge_claims(results)
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(printable=printable)
    page = environment.get_template("page.html.j2").render(
        results=results,
        regimes=findings.regimes,
        tables=_tables,
        words=_words,
        figures=_write_figures(folder / store.FIGURES, findings),
        costs=costs,
        orders=_files.orders_table(files),
        new_records=_files.new_records(files),
        claims=claims,
        verdict_counts=Counter(claim.verdict for claim in claims).most_common(),
        records=dict(_records(results)),
    )
    store.write_text(folder / store.PAGE, page)
    return folder / store.PAGE


def remove_report(folder: Path) -> None:
    _remove_figures(folder / store.FIGURES)
    for name in store.REPORT_FILES:
        if name != store.FIGURES:
            (folder / name).unlink(missing_ok=True)


def _write_tables(folder: Path, findings: Findings) -> None:
    regimes = findings.regimes
    store.write_text(folder / store.COMPARISON_CSV, _csv.as_csv(_csv.comparison_records(regimes)))
    store.write_text(folder / store.BY_SIZE_CSV, _csv.as_csv(_csv.size_records(regimes)))
    tables = []
    for regime in regimes:
        tables.append(_tables.standings(regime, regime.whole))
        tables += (_tables.standings(regime, each, each.key.setting) for each in regime.settings)
        if regime.sizes:
            tables.append(_tables.by_size(regime))
    store.write_text(folder / store.COMPARISON_TEX, as_latex(tables, _cautions(findings.results)))


def _cautions(results: Results) -> list[str]:
    failures = [f"{results.failures.total():,} rows failed."] if results.failures else []
    return [*results.refutations, *results.cautions, *failures]


def _records(results: Results) -> Iterator[tuple[str, str]]:
    for run in results.runs:
        for path in sorted([*run.folder.glob(store.CONFIG), *run.folder.glob("versions*.json")]):
            yield f"{run.name}/{path.name}", path.read_text(encoding="utf-8")


def _write_figures(folder: Path, findings: Findings) -> list[dict[str, Any]]:
    folder.mkdir(exist_ok=True)
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        figures = [_for_page(drawing, folder) for drawing in saved(all_figures(findings), folder)]
    _remove_figures(folder, kept={figure["name"] for figure in figures})
    return figures


def _remove_figures(folder: Path, kept: Collection[str] = ()) -> None:
    """Remove the report's figures, except those `kept`. The user's own figures there stay."""
    for path in (*folder.glob("*.png"), *folder.glob("*.pdf")):
        if is_figure_name(path.stem) and path.stem not in kept:
            path.unlink()


def _for_page(drawing: Drawing, folder: Path) -> dict[str, Any]:
    return {
        "name": drawing.name,
        "title": drawing.title,
        "caption": drawing.caption,
        "width": round(_PIXELS_PER_INCH * drawing.figure.get_figwidth()),
        "png": base64.b64encode((folder / f"{drawing.name}.png").read_bytes()).decode(),
    }
