import shutil
import subprocess

import pytest

from mallowrank_pipeline.report.presenting._latex import as_latex, escaped
from mallowrank_pipeline.report.presenting._tables import Table

SOURCES = {
    "near_uniform q=0.5, k=[1, 2] *": r"near\_uniform q=0.5, k=[1, 2] *",
    "&%$#{}": r"\&\%\$\#\{\}",
    "\\~^`": r"\textbackslash{}\textasciitilde{}\textasciicircum{}\textasciigrave{}",
    "a<b|c>d": r"a\textless{}b\textbar{}c\textgreater{}d",
    "θ≤0.5": r"$\theta$$\leq$0.5",
    "ΑΩ εφς": r"A$\Omega$ $\varepsilon$$\varphi$$\varsigma$",
    "−1≠√2±∞": r"$-$1$\neq$$\surd$2$\pm$$\infty$",
    "n² θ₁ 5\N{NO-BREAK SPACE}\N{MICRO SIGN}s": (
        r"n\textsuperscript{2} $\theta$\textsubscript{1} 5 $\mu$s"
    ),
    "Erdős façade naïve": r"Erd\H{o}s fa\c{c}ade na\"{\i}ve",
    "é e\N{COMBINING ACUTE ACCENT}": r"\'{e} \'{e}",
    "θ\N{COMBINING CIRCUMFLEX ACCENT} ά": r"$\hat{\theta}$ $\acute{\alpha}$",
    "ệ ế": r"\d{\^{e}} $\acute{\mbox{\^{e}}}$",
    "Łę þ": r"Ł{\fontencoding{T1}\selectfont \k{e}} {\fontencoding{T1}\selectfont þ}",
    "Straße – 5 €": "Straße – 5 €",
    "a---b ''": "a-{}-{}-b '{}'",
    "one\n\ntwo\r\n\tthree": "one  two   three",
    "a中й🙂": "a[U+4E2D][U+0439][U+1F642]",
    "a\0\x1b\f\x7f\u2028\udcff": "a[U+0000][U+001B][U+000C][U+007F][U+2028][U+DCFF]",
    "q\u0350": "q[U+0350]",
    "[1]": "{}[1]",
    " *": "{} *",
    "中": "{}[U+4E2D]",
    "": "",
}


def table(name, rows=1):
    columns = {"Place": ["1"] * rows, "Method": [name] * rows, name: ["0.5"] * rows}
    return Table(f"{name} label={name}", columns, "Method", frozenset({(name, 0)}))


@pytest.mark.parametrize(("text", "source"), SOURCES.items(), ids=map(ascii, SOURCES))
def test_text_becomes_source_that_reads_the_same(text, source):
    assert escaped(text) == source


def test_a_text_too_long_for_tex_is_cut_between_characters():
    assert escaped("W" * 1000) == "W" * 1000
    assert escaped("W" + "θ" * 1000) == "W" + r"$\theta$" * 124 + "…"


def test_regimes_settings_and_methods_are_all_escaped():
    lines = as_latex([table("θ\n\n<")]).splitlines()
    assert r"\caption{$\theta$  \textless{} label=$\theta$  \textless{}}" in lines
    assert r"Place & Method & $\theta$  \textless{} \\" in lines
    assert r"1 & $\theta$  \textless{} & \textbf{0.5} \\" in lines


def test_a_long_table_is_cut_into_pages():
    pages = as_latex([table("a", rows=120)]).split(r"\begin{table}")[1:]
    assert [page.count("1 & a &") for page in pages] == [55, 55, 10]


def test_many_tables_are_flushed_before_latex_runs_out_of_room():
    stretches = as_latex([table("a")] * 81).split(r"\clearpage")
    assert [stretch.count(r"\begin{table}") for stretch in stretches] == [40, 40, 1]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_every_character_that_has_no_stand_in(tmp_path):
    known = [each for each in map(chr, range(0x10000)) if "[U+" not in escaped(each)]
    names = ["".join(known[at : at + 8]) for at in range(0, len(known), 8)]
    names += [f"{letter}{chr(mark)}" for letter in "jθþ" for mark in range(0x300, 0x332)]
    tables = as_latex([table(name) for name in (*SOURCES, *names, "W" * 5000)])
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[12pt]{article}\usepackage{booktabs}\begin{document}"
        f"\n{tables}\\clearpage\\listoftables\\end{{document}}",
        "utf-8",
    )
    for _ in range(2):  # The second pass reads the captions back for the list of tables.
        command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
        log = (tmp_path / "paper.log").read_text("latin-1")
        assert done.returncode == 0, log[-2000:]
        assert "Missing character" not in log


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_wide_table_fits_the_page(tmp_path):
    columns = {f"A long title, number {number}": ["0.5"] for number in range(20)}
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        f"\n{as_latex([Table('Wide', columns, next(iter(columns)))])}\\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper.tex"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    assert "Overfull" not in (tmp_path / "paper.log").read_text("latin-1")
