"""report.html and the files of its figures."""

import base64
import re
import warnings
from itertools import chain
from pathlib import Path, PurePath
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined

from mallowrank.display._style import short_label
from mallowrank.display._terminal import number, printable
from mallowrank.formats._write import replacing
from mallowrank_pipeline.planning._plan import Key
from mallowrank_pipeline.report._claims import judge_claims
from mallowrank_pipeline.report._comparison import as_csv, compare, shown
from mallowrank_pipeline.report._comparison_figures import comparison_figures
from mallowrank_pipeline.report._estimation_figure import estimation_figure
from mallowrank_pipeline.report._latex import as_latex
from mallowrank_pipeline.report._paper_figures import paper_figures
from mallowrank_pipeline.report._results import read_run
from mallowrank_pipeline.report._style import RC, Drawing
from mallowrank_pipeline.report._summary import NOTE, Summary
from mallowrank_pipeline.storage._load import COMPARISONS
from mallowrank_pipeline.storage._store import write_text


def write_report(folder: Path, summary: Summary) -> Path:
    results = read_run(folder)
    comparisons = compare(results)
    for name, write in zip(COMPARISONS, (as_csv, as_latex), strict=True):
        write_text(folder / name, write(comparisons))
    (folder / "figures").mkdir(exist_ok=True)
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        drawings = chain(
            comparison_figures(results), estimation_figure(results), paper_figures(results)
        )
        figures = [_save(drawing, folder / "figures") for drawing in drawings]
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(printable=printable, number=number, shown=shown, short=_short_name)
    page = environment.get_template("page.html.j2").render(
        name=folder.resolve().name,
        results=results,
        comparisons=comparisons,
        file_names=_file_names(results.file_rows),
        claims=judge_claims(results),
        figures=figures,
        summary=summary,
        summary_note=NOTE,
        records={
            path.name: path.read_text(encoding="utf-8")
            for path in sorted([*folder.glob("config.yaml"), *folder.glob("versions*.json")])
        },
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"


def _short_name(name: str) -> str:
    """Web addresses differ only after their scheme."""
    return short_label(re.sub(r"^\w+://(www\.)?", "", name).rstrip("/"))


def _file_names(rows: list[dict[str, Any]]) -> list[str]:
    """With as many folders as it takes to tell the files apart."""
    paths, depth = [PurePath(row["file"]).parts for row in rows], 1
    while len({path[-depth:] for path in paths}) < len(set(paths)):
        depth += 1
    return [
        f"{PurePath(*path[-depth:])} {Key.of(row).setting}".strip()
        for path, row in zip(paths, rows, strict=True)
    ]


def _save(drawing: Drawing, folder: Path) -> dict[str, Any]:
    for suffix in ("png", "pdf"):
        with replacing(folder / f"{drawing.name}.{suffix}") as scratch:
            drawing.figure.savefig(scratch, format=suffix, dpi=150)
        drawing.figure.set_layout_engine("none")  # Laying out is the slow part; once is enough.
    return {
        "name": drawing.name,
        "title": drawing.title,
        "caption": drawing.caption,
        "width": round(100 * drawing.figure.get_figwidth()),
        "png": base64.b64encode((folder / f"{drawing.name}.png").read_bytes()).decode(),
    }
