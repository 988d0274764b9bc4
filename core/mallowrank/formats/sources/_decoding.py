"""From bytes to clean text, and from text to numbered words."""

import codecs
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mallowrank.base._errors import InputError
from mallowrank.base._types import Ints
from mallowrank.formats.telling._reading_log import ReadingLog

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLOCK = 2**20


def decode(content: bytes, log: ReadingLog) -> str:
    """Decode bytes to text with "\\n" line ends and no byte-order marks."""
    encoding = log.options.encoding or _marked_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        ends_early = error.reason.startswith(("unexpected end", "truncated"))
        if ends_early and (encoding or not content[: error.start].isascii()):
            raise InputError(f"line {line}: the file is cut off inside a character") from None
        if encoding:
            raise InputError(f"line {line}: the text is not valid {encoding}") from None
        text = _decode_legacy(content, line, log)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: a NUL byte; this is not text, a workbook or Parquet")
    if text.startswith("```"):  # Pasted from Markdown.
        text = re.sub(r"(?m)^```.*", "", text)
    return text


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even = content[:2000:2].count(0)
    odd = content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_legacy(content: bytes, line: int, log: ReadingLog) -> str:
    foreign = re.sub("[\0-\x7f]+", "", content[:_BLOCK].decode("utf-8", "replace"))
    if 2 * foreign.count("\ufffd") <= len(foreign) > 0:
        raise InputError(
            f"line {line}: the file mixes UTF-8 with other bytes; mend it, or give --encoding"
        )
    text = content.decode("cp1252", "replace")
    # Western languages have no long runs of accented letters; other scripts read that way do.
    if re.search("\ufffd|[^\0-\x7f\xa0]{4}", text):
        raise InputError(
            f"line {line}: the text is neither UTF-8 nor Windows-1252: name its code page, "
            "as in --encoding cp1251"
        )
    log.warnings.append(
        "the file is not UTF-8, and was read as Windows-1252; if names look wrong, give --encoding"
    )
    return text


def clean(word: str) -> str:
    """The word without surrounding spaces, and with its accents in one Unicode form."""
    if word.isascii():
        return word.strip()
    return unicodedata.normalize("NFC", word.replace("\u200b", "").replace("\xa0", " ").strip())


def blocks(text: str) -> Iterator[str]:
    """Pieces of whole lines, so that no step holds a Python object for every word of a file."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield text[start:end]
        start = end


class Vocabulary:
    """Numbers each distinct word, so that later steps work on arrays. The blank word is 0."""

    def __init__(self) -> None:
        self._codes: defaultdict[str, int] = defaultdict(count().__next__)
        self.encode([""])

    def encode(self, words: Iterable[str]) -> Ints:
        return np.fromiter(map(self._codes.__getitem__, words), dtype=np.int32)

    @property
    def words(self) -> list[str]:
        return list(self._codes)

    def cleaned(self) -> tuple[list[str], Ints]:
        """The distinct clean words, and the new code of each old one."""
        raw = self.words
        words = list(map(str.strip if all(map(str.isascii, raw)) else clean, raw))
        if words == raw:
            return words, np.arange(len(words), dtype=np.int32)
        merged = Vocabulary()
        recode = merged.encode(words)
        return merged.words, recode


class Lines(NamedTuple):
    """The non-blank lines of a text, as words. Line i holds `codes[starts[i]:starts[i + 1]]`."""

    words: list[str]
    codes: Ints
    starts: Ints
    numbers: Ints
    is_open: bool = False  # The last line has no line end.

    def locate(self, line: int) -> str:
        return f"line {self.numbers[line]}"

    def cut_hint(self, line: int) -> str:
        """The hint that the file is cut off, if this is its last line and has no line end."""
        return ". Is the file cut off?" if self.is_open and line == len(self.numbers) - 1 else ""

    def refuse(self, wrong: np.ndarray, cause: str, lacking: bool = False) -> None:
        """Raise for the first word marked in `wrong`. `cause` may hold a place for it."""
        if wrong.any():
            at = int(wrong.argmax())
            line = int(np.searchsorted(self.starts, at, side="right")) - 1
            cause = cause.format(self.words[self.codes[at]]) + self.cut_hint(line) * lacking
            raise InputError(f"{self.locate(line)}: {cause}")


def split_lines(text: str, separator: str, first_line: int = 1) -> Lines:
    vocabulary = Vocabulary()
    (line_end,) = vocabulary.encode(["\n"])
    pieces = [
        vocabulary.encode(
            (block.removesuffix("\n") + "\n")
            .replace("\n", f"{separator}\n{separator}")
            .split(separator)[:-1]
        )
        for block in blocks(text or "\n")
    ]
    codes = np.concatenate(pieces)
    del pieces
    kept = codes != line_end
    ends = np.flatnonzero(~kept)
    lengths = np.diff(ends, prepend=-1) - 1
    words, recode = vocabulary.cleaned()
    blank = (lengths == 1) & (recode[codes[ends - 1]] == 0)
    kept[ends[blank] - 1] = False
    starts = np.append(0, np.cumsum(lengths[~blank]))
    numbers = np.flatnonzero(~blank) + first_line
    is_open = not text.endswith("\n")
    return Lines(words, recode[codes[kept]], starts, numbers, is_open and not blank[-1])
