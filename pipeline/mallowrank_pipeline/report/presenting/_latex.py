"""Tables as LaTeX, which compiles with pdflatex and booktabs whatever the names."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import accumulate, chain, count

from matplotlib.mathtext import get_unicode_index

from mallowrank_pipeline.report.presenting._tables import Table

_TABLES_AT_ONCE = 40  # LaTeX stops with an error when more than 52 are waiting for a page.
_ROWS_ON_A_PAGE = 55
_HEADING_LETTERS = 16
_LONGEST_SOURCE = 1000  # TeX cannot measure a line that is much longer.

# Matplotlib knows each command's character. Most of its commands need a package, and these do not.
_MATH_COMMANDS = """
    alpha beta gamma delta varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi varpi
    rho varrho sigma varsigma tau upsilon phi varphi chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    leq geq neq ll gg approx sim simeq cong equiv propto prec succ preceq succeq perp parallel mid
    pm mp times div cdot ast star circ bullet oplus otimes sum prod int partial nabla infty prime
    in notin ni subset supset subseteq supseteq cup cap setminus emptyset
    forall exists neg wedge vee top bot ell aleph cdots langle rangle lfloor rfloor lceil rceil Vert
    leftarrow rightarrow leftrightarrow uparrow downarrow Leftarrow Rightarrow Leftrightarrow mapsto
"""
_ONLY_IN_T1 = set('"«»‹›‚„ÐÞðþĐđŊŋ\N{COMBINING OGONEK}')  # LaTeX's default encoding lacks these.
_SIGNS = {
    **{chr(code): chr(code) for code in range(ord(" "), ord("~") + 1)},
    **{sign: sign for sign in "¡¢£¥§©®°¶·¼½¾¿ÆØßæøıŁłŒœ–—‘’“”†‡•…‰€"},
    **{sign: sign for sign in _ONLY_IN_T1 if not unicodedata.combining(sign)},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{chr(get_unicode_index("\\" + name)): f"$\\{name}$" for name in _MATH_COMMANDS.split()},
    # TeX has no commands for the Greek letters that look like Latin ones.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **dict.fromkeys("\t\n\r", " "),
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "\N{INCREMENT}": r"$\Delta$",
    "√": r"$\surd$",
}
# How to set a character that Unicode defines as a variant of others, by the kind of variant.
_VARIANTS = {
    "<super>": r"\textsuperscript{{{}}}",
    "<sub>": r"\textsubscript{{{}}}",
    **dict.fromkeys(("<compat>", "<noBreak>", "<wide>"), "{}"),
}
# Each mark's command in text, and in mathematics if it has one there.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": ("`", "grave"),
    "\N{COMBINING ACUTE ACCENT}": ("'", "acute"),
    "\N{COMBINING CIRCUMFLEX ACCENT}": ("^", "hat"),
    "\N{COMBINING TILDE}": ("~", "tilde"),
    "\N{COMBINING MACRON}": ("=", "bar"),
    "\N{COMBINING BREVE}": ("u", "breve"),
    "\N{COMBINING DOT ABOVE}": (".", "dot"),
    "\N{COMBINING DIAERESIS}": ('"', "ddot"),
    "\N{COMBINING RING ABOVE}": ("r", "mathring"),
    "\N{COMBINING CARON}": ("v", "check"),
    "\N{COMBINING DOUBLE ACUTE ACCENT}": ("H", None),
    "\N{COMBINING DOT BELOW}": ("d", None),
    "\N{COMBINING COMMA BELOW}": ("textcommabelow", None),
    "\N{COMBINING CEDILLA}": ("c", None),
    "\N{COMBINING OGONEK}": ("k", None),
    "\N{COMBINING MACRON BELOW}": ("b", None),
}
_ABOVE = 230  # Unicode's class for the marks that stand over a letter.
_WITH_MARKS = re.compile(r".[\u0300-\u036f]{0,3}", re.S)
_LIGATURE_START = re.compile(r"([-',‘’])(?=\1)|[!?](?=‘)")


def as_latex(tables: list[Table], cautions: Sequence[str] = ()) -> str:
    """The LaTeX source of the tables.

    Each table gets the `cautions` among its notes, since a paper may take only that one.
    """
    lines = [r"% Needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."]
    labels: set[str] = set()
    floats = ((table, rows) for table in tables for rows in _pages(table))
    for at, (table, rows) in enumerate(floats):
        if at and at % _TABLES_AT_ONCE == 0:
            lines.append(r"\clearpage")
        label = _new_label(table.name, labels)
        labels.add(label)
        lines += _float(table, rows, label, cautions)
    return "\n".join(lines)


def _new_label(name: str, taken: set[str]) -> str:
    stem = "tab:" + re.sub(r"[^A-Za-z0-9.]+", "-", name).strip("-")
    labels = chain([stem], (f"{stem}-{number}" for number in count(2)))
    return next(label for label in labels if label not in taken)


def _pages(table: Table) -> list[range]:
    end = len(table.columns[table.text_column])
    starts = range(0, end, _ROWS_ON_A_PAGE)
    return [range(start, min(start + _ROWS_ON_A_PAGE, end)) for start in starts]


def _float(table: Table, rows: range, label: str, cautions: Sequence[str]) -> list[str]:
    alignments = "".join("l" if title == table.text_column else "r" for title in table.columns)
    head = " & ".join(map(_heading, table.columns))
    body = (" & ".join(_cell(table, title, row) for title in table.columns) for row in rows)
    return [
        r"\begin{table}",
        r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
        rf"\caption{{{escaped(table.caption)}}}",
        rf"\label{{{label}}}",
        rf"\sbox0{{\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        head + r" \\",
        r"\midrule",
        *(line + r" \\" for line in body),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\ifdefined\resizebox\ifdim\wd0>\linewidth",
        r"\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\usebox0",
        r"\par\smallskip\raggedright",
        *map(escaped, (*table.notes, *cautions)),
        r"\end{table}",
        "",
    ]


def _heading(title: str) -> str:
    if len(title) <= _HEADING_LETTERS:
        return escaped(title)
    lines = textwrap.wrap(title, _HEADING_LETTERS, break_long_words=False)
    return r"\shortstack[r]{" + r"\\".join(map(escaped, lines)) + "}"


def _cell(table: Table, title: str, row: int) -> str:
    source = escaped(table.columns[title][row])
    return rf"\textbf{{{source}}}" if (title, row) in table.bold else source


def escaped(text: str) -> str:
    """Source that reads as `text`, with a stand-in such as [U+4E2D] for what cannot be set."""
    pieces = list(map(_in_its_font, _WITH_MARKS.findall(unicodedata.normalize("NFC", text))))
    kept = sum(length <= _LONGEST_SOURCE for length in accumulate(map(len, pieces)))
    source = _LIGATURE_START.sub(r"\g<0>{}", "".join(pieces[:kept]))
    if kept < len(pieces):
        source += "…"
    # The \\ or the rule before a cell would take either of these as its own option.
    return "{}" + source if source.lstrip().startswith(("[", "*")) else source


def _in_its_font(text: str) -> str:
    if _ONLY_IN_T1.isdisjoint(unicodedata.normalize("NFKD", text)):
        return _with_marks(text)
    return rf"{{\fontencoding{{T1}}\selectfont {_with_marks(text)}}}"


def _with_marks(text: str) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", text))
    source = _sign(letter)
    if not source or not letter.isalpha() or not set(marks) <= _ACCENTS.keys():
        return "".join(_sign(each) or f"[U+{ord(each):04X}]" for each in text)
    if letter in "ij" and _ABOVE in map(unicodedata.combining, marks):
        source = "\\" + letter  # The accent takes the place of the dot.
    # In text, an accent above must stand on a bare letter, so those go on first.
    for at, mark in enumerate(sorted(marks, key=unicodedata.combining, reverse=True)):
        in_text, in_math = _ACCENTS[mark]
        if in_math and (at or source.startswith("$")):
            inner = source[1:-1] if re.fullmatch(r"\$[^$]*\$", source) else rf"\mbox{{{source}}}"
            source = rf"$\{in_math}{{{inner}}}$"
        else:
            source = rf"\{in_text}{{{source}}}"
    return source


def _sign(character: str) -> str | None:
    if character in _SIGNS:
        return _SIGNS[character]
    form = _VARIANTS.get(unicodedata.decomposition(character).partition(" ")[0])
    plain = unicodedata.normalize("NFKC", character)
    if form and set(plain) <= _SIGNS.keys():
        return form.format("".join(_SIGNS[each] for each in plain))
    return None
