"""report.html and the files of its figures."""

import base64
import warnings
from itertools import chain
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader, StrictUndefined

from mallowrank.display._terminal import number, printable
from mallowrank.formats._write import replacing
from mallowrank_pipeline.report._claims import judge_claims
from mallowrank_pipeline.report._optimum_figures import optimum_figures
from mallowrank_pipeline.report._paper_figures import paper_figures
from mallowrank_pipeline.report._results import read_run
from mallowrank_pipeline.report._style import RC, Drawing
from mallowrank_pipeline.report._summary import NOTE, Summary


def write_report(folder: Path, summary: Summary) -> Path:
    results = read_run(folder)
    (folder / "figures").mkdir(exist_ok=True)
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive")
        drawings = chain(paper_figures(results), optimum_figures(results))
        figures = [_save(drawing, folder / "figures") for drawing in drawings]
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(printable=printable, number=number)
    page = environment.get_template("page.html.j2").render(
        name=folder.resolve().name,
        results=results,
        claims=judge_claims(results),
        figures=figures,
        summary=summary,
        summary_note=NOTE,
        records={
            path.name: path.read_text(encoding="utf-8")
            for path in sorted([*folder.glob("config.yaml"), *folder.glob("versions*.json")])
        },
    )
    with replacing(folder / "report.html") as scratch:
        scratch.write_text(page, encoding="utf-8")
    return folder / "report.html"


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
