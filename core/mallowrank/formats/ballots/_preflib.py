"""PrefLib's files: orders, also in the format before 2022, categories (cat) and graphs (wmd)."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Floats
from mallowrank.data._access import pairwise_of
from mallowrank.data._ballots import ballots_from_entries
from mallowrank.data._limits import MAX_WEIGHT, check_item_count
from mallowrank.data._pairwise import Pairwise
from mallowrank.data._rankings import Rankings
from mallowrank.formats.sources._decoding import Lines, clean, split_lines
from mallowrank.formats.telling._examples import of_heaviest_entry
from mallowrank.formats.telling._reading_log import ReadingLog, listing

ORDER_TYPES = ("soc", "soi", "toc", "toi")
_TYPES = (*ORDER_TYPES, "cat", "wmd")
_CURRENT = re.compile(
    r"^\s*#\s*(NUMBER ALTERNATIVES|DATA TYPE|ALTERNATIVE NAME \d+)\s*:", re.I | re.M
)
_OLD = re.compile(r"\s*\d+[ \t]*\n\s*[01][ \t]*,[^\n]*\n")
_WEIGHT = re.compile(r"\+?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_ENTRY = re.compile(r"(\{?)\s*([^{}]*?)\s*(\}?)")


@dataclass
class _Header:
    kind: str
    size: int | None = None
    voters: float | None = None
    orders: int | None = None
    edges: int | None = None
    names: dict[int, str] = field(default_factory=dict)
    end: int = 0
    lines: int = 0


def is_preflib(start: str) -> bool:
    return bool(_CURRENT.search(start) or _OLD.match(start))


def read_preflib(text: str, suffix: str, log: ReadingLog) -> Rankings | Pairwise:
    header = _Header(suffix if suffix in _TYPES else "toi")
    if _OLD.match(text):
        _read_old_header(text, header)
        body = text[header.end :]
    else:
        _read_header(text, header)
        body = re.sub(r"(?m)^[ \t]*#.*", "", text[header.end :]).replace(":", ":,")
    names = _item_names(header, log)
    lines = split_lines(body, ",", header.lines + 1)
    if len(lines.numbers) == 0:
        raise InputError(f"line {header.lines}: the file ends after its header, with no ballots")
    if header.kind == "wmd":
        return _edges(lines, names, header, log)
    if header.kind == "cat":
        log.direction = "first category best"
    weights = _counts(lines, marked=not _OLD.match(text))
    lengths, entries, keys = _entries(lines, names, header.kind)
    rankings = log.rankings(
        ballots_from_entries(lengths, entries, keys), list(names.values()), weights, lines.locate
    )
    short = np.flatnonzero(lengths < len(names))
    if len(short) and header.kind in ("soc", "toc"):
        raise InputError(
            f"{lines.locate(short[0])}: the ballot lists {lengths[short[0]]} of {len(names)} "
            f"items, but a {header.kind} file ranks them all{lines.cut_hint(short[0])}"
        )
    _check_totals(header, weights, lines)
    if lengths[-1] < len(names) and not text.rstrip(" \t").endswith("\n"):
        log.warnings.append("the last ballot is partial and has no line end: it may be cut off")
    return rankings


def _header_lines(text: str, header: _Header) -> Iterator[str]:
    """Yield the non-blank lines. `header.end` moves past a line when the next is asked for."""
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if line := clean(match[0]):
            yield line
        header.end = match.end()
        header.lines = header.lines + 1


def _whole_number(value: str, what: str, header: _Header) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", value.strip()):
        raise InputError(f"line {header.lines + 1}: {what} must be a whole number, not {value!r}")
    return int(value)


def _read_size(value: str, header: _Header) -> int:
    size = _whole_number(value, "the number of items", header)
    try:
        check_item_count(size)
    except InputError as error:
        raise InputError(f"line {header.lines + 1}: {error}") from None
    return size


def _read_header(text: str, header: _Header) -> None:
    for line in _header_lines(text, header):
        if not line.startswith("#"):
            if header.size is not None or header.names or re.match(r"[-\d.]+\s*:", line):
                return
            continue  # A title above the header.
        key, _, value = (part.strip() for part in line[1:].partition(":"))
        key = " ".join(key.upper().split())
        if key == "NUMBER ALTERNATIVES":
            header.size = _read_size(value, header)
        elif key == "NUMBER VOTERS":
            header.voters = _whole_number(value, "the number of voters", header)
        elif key in ("NUMBER UNIQUE ORDERS", "NUMBER UNIQUE PREFERENCES"):
            header.orders = _whole_number(value, "the number of orders", header)
        elif key == "NUMBER EDGES":
            header.edges = _whole_number(value, "the number of edges", header)
        elif key == "DATA TYPE" and value:
            header.kind = value.lower()
            if header.kind not in _TYPES:
                raise InputError(
                    f"line {header.lines + 1}: PrefLib type {value!r} holds no rankings that can "
                    f"be read; use a file of one of the types {', '.join(_TYPES)}"
                )
        elif key.startswith("ALTERNATIVE NAME "):
            _add_name(key.split()[-1], value, header)


def _read_old_header(text: str, header: _Header) -> None:
    lines = _header_lines(text, header)
    header.size = _read_size(next(lines), header)
    for line in lines:
        if len(header.names) < header.size:
            number, _, name = line.partition(",")
            _add_name(number, name.strip(), header)
            continue
        totals = [_whole_number(total, "each total", header) for total in line.split(",")]
        if len(totals) != 3:
            raise InputError(f"line {header.lines + 1}: expected voters, votes and unique orders")
        _, header.voters, header.orders = totals
        next(lines, None)
        return


def _add_name(number: str, name: str, header: _Header) -> None:
    key = _whole_number(number, "an item's number", header)
    if key in header.names:
        raise InputError(f"line {header.lines + 1}: item {key} is named twice")
    header.names[key] = name


def _item_names(header: _Header, log: ReadingLog) -> dict[int, str]:
    size = header.size or len(header.names)
    if not size:
        raise InputError("line 1: the PrefLib header gives no NUMBER ALTERNATIVES")
    numbers = sorted(header.names) if len(header.names) == size else list(range(1, size + 1))
    for number in header.names.keys() - set(numbers):
        raise InputError(f"the header names item {number}, but declares {size} items")
    names = {number: header.names.get(number) or str(number) for number in numbers}
    shared = [name for name, times in Counter(names.values()).items() if times > 1]
    if shared:
        log.warnings.append(f"several items are named {listing(shared)}; numbers were added")
    return {key: f"{name} (#{key})" if name in shared else name for key, name in names.items()}


def _counts(lines: Lines, marked: bool) -> Floats:
    firsts = lines.codes[lines.starts[:-1]]
    values = np.zeros(len(lines.words))
    for code in np.unique(firsts):
        word = lines.words[code]
        try:
            values[code] = float(word.removesuffix(":")) if word.endswith(":") == marked else np.nan
        except ValueError:
            values[code] = np.nan
    counts = values[firsts]
    bad = np.flatnonzero(~((counts >= 0) & (counts <= MAX_WEIGHT)))
    if len(bad):
        line = bad[0]
        word = lines.words[firsts[line]]
        if counts[line] < 0:
            raise InputError(f"{lines.locate(line)}: the count {word.rstrip(':')} is negative")
        raise InputError(
            f"{lines.locate(line)}: expected a count and then a ballot, as in "
            f"'3{':' if marked else ','} 1,2,3', but found {word!r}{lines.cut_hint(line)}"
        )
    return counts


def _entries(lines: Lines, names: dict[int, str], kind: str) -> tuple[np.ndarray, ...]:
    """The length of each ballot, its item indices, and keys that are equal within braces."""
    unknown = -1
    nothing = -2
    index = {str(number): at for at, number in enumerate(names)}
    item_of = np.full(len(lines.words), unknown, dtype=np.int32)
    opens, closes = np.zeros((2, len(lines.words)), dtype=np.int8)
    for code, word in enumerate(lines.words):
        if match := _ENTRY.fullmatch(word):
            opens[code] = bool(match[1])
            closes[code] = bool(match[3])
            empty = match[1] and match[3] and not match[2]
            item_of[code] = nothing if empty else index.get(match[2], unknown)
    items = item_of[lines.codes]
    starts = lines.starts[:-1]
    ends = lines.starts[1:] - 1
    items[starts] = nothing
    items[ends[(ends == starts + 1) & (lines.codes[ends] == 0)]] = nothing  # An empty ballot.
    lines.refuse((items == unknown) & (lines.codes == 0), "an item is missing", lacking=True)
    lines.refuse(items == unknown, f"unknown item number {{!r}}: there are {len(names)} items")
    depth = np.cumsum((opens - closes)[lines.codes], dtype=np.int8)
    unbalanced = (depth < 0) | (depth + closes[lines.codes] > 1)
    unbalanced[ends] |= depth[ends] != 0
    lines.refuse(unbalanced, "the braces of a tie do not match", lacking=True)
    if kind in ("soc", "soi"):
        lines.refuse(depth > 0, f"a {kind} file cannot hold ties; use toc or toi")
    listed = items >= 0
    keys = np.cumsum(np.roll(depth, 1) == 0, dtype=np.int32)
    return np.add.reduceat(listed, starts, dtype=np.int32), items[listed], keys[listed]


def _edges(lines: Lines, names: dict[int, str], header: _Header, log: ReadingLog) -> Pairwise:
    bad = np.flatnonzero(np.diff(lines.starts) != 3)
    if len(bad):
        line = bad[0]
        raise InputError(
            f"{lines.locate(line)}: expected source, destination and weight{lines.cut_hint(line)}"
        )
    index = {str(number): at for at, number in enumerate(names)}
    codes = lines.codes.reshape(-1, 3)
    is_weight = np.arange(len(lines.codes)) % 3 == 2
    items = np.array([index.get(word, -1) for word in lines.words], dtype=np.int32)[lines.codes]
    lines.refuse((items < 0) & ~is_weight, f"unknown item number {{!r}}: there are {len(names)}")
    values = np.array([float(word) if _WEIGHT.fullmatch(word) else np.inf for word in lines.words])
    lines.refuse(
        (values[lines.codes] > MAX_WEIGHT) & is_weight, "{!r} is not a weight of 0 or more"
    )
    if header.edges not in (None, len(codes)):
        hint = ". Is the file cut off?" if len(codes) < header.edges else ""
        raise InputError(
            f"{lines.locate(-1)}: the header declares {header.edges:,} edges, but the file ends "
            f"with {len(codes):,}{hint}"
        )
    kept = items[0::3] != items[1::3]
    log.direction = "source before destination"
    log.count((~kept).sum(), "edges from an item to itself skipped")
    weights = values[codes[kept, 2]]
    data = pairwise_of(items[0::3][kept], items[1::3][kept], weights, tuple(names.values()))
    log.example = of_heaviest_entry(data, lambda _: "the widest margin")
    return data


def _check_totals(header: _Header, weights: Floats, lines: Lines) -> None:
    if header.voters is not None:
        declared = header.voters
        found = float(weights.sum())
        what = "voters"
    elif header.orders is not None:
        declared = header.orders
        found = len(weights)
        what = "ballot lines"
    else:
        return
    if abs(found - declared) > 1e-12 * declared:
        hint = ". Is the file cut off?" if found < declared else ""
        raise InputError(
            f"{lines.locate(-1)}: the header declares {declared:,} {what}, but the file ends "
            f"with {found:,.15g}{hint}"
        )
