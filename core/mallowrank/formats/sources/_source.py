"""The bytes of a file or stream, unpacked, and the kinds of file that are known but not read."""

import gzip
import io
import re
import zlib
from pathlib import Path
from typing import Any

from mallowrank.base._errors import InputError
from mallowrank.data._limits import MAX_FILE_BYTES

_PIECE = 2**24
_AS_CSV = "export its table as CSV"
RESHAPING_ADVICE = (
    "Make a column for each side and one for the result: docs/formats.md has a short recipe under "
    "'What the reader does not do'"
)
_OTHER_BYTES = {
    rb"RD[XAB][23]\n|[XB]\n(\0\0\0[\2\3]|[\2\3]\0\0\0)|A\n[23]\n\d{6}\n": (
        "an R data file: load it in R, and save the table with write.csv"
    ),
    rb"BZh\d1AY": "compressed with bzip2: unpack it first (if it is R data, use write.csv in R)",
    rb"\xfd7zXZ": "compressed with xz: unpack it first (if it is R data, use write.csv in R)",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[\0 ]": "an archive: unpack it, and give one file",
    rb"%PDF": "a PDF document, not a table",
    rb"\$FL[23]@": f"an SPSS file: {_AS_CSV}",
    rb"<stata_dta>": f"a Stata file: {_AS_CSV}",
    rb"MATLAB \d.\d MAT": f"a MATLAB file: {_AS_CSV}",
    rb"SQLite format 3\0": f"an SQLite database: {_AS_CSV}",
    rb"\x89HDF": f"an HDF5 file: {_AS_CSV}",
    rb"ARROW1\0": "an Arrow or Feather file: save it as Parquet, or pass the table to mr.read",
    rb"\x93NUMPY": "a NumPy file: pass numpy.load(...) to mr.read",
    rb"\x80[\4\5]\x95": "a Python pickle: load it yourself, and pass the table to mr.read",
}
_OTHER_TEXT = {
    r"(?m)^V: +[-\dA-Z]+[ \t]+\S": (
        "a Debian tally sheet: use PrefLib's copy of the vote, or write each 'V:' line as a row "
        "of ranks under the options' names"
    ),
    r'(?m)^\[(?:White|Black) ".*"\]\s*$': f"chess games in PGN. {RESHAPING_ADVICE}",
    r"\A\s*\(\s*;\s*[A-Z]{2}\[": f"games in SGF. {RESHAPING_ADVICE}",
    r"(?i)\A\s*<(\?xml|!doctype|html|table)\b": f"HTML or XML: {_AS_CSV}",
    r"\\begin\{(tabular|longtable)": f"LaTeX: {_AS_CSV} or Markdown",
    r"(?im)^@attribute\s": f"a Weka ARFF file: {_AS_CSV}",
}


def read_file(path: Path) -> bytes:
    try:
        _check_size(path.stat().st_size)
        with path.open("rb") as file:
            return read_stream(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def read_stream(stream: Any) -> bytes:
    pieces = []
    size = 0
    while piece := stream.read(_PIECE):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        _check_size(size)
    content = b"".join(pieces)
    if content.startswith(b"\x1f\x8b"):
        content = _unpacked(content)
    for mark, what in _OTHER_BYTES.items():
        if re.match(mark, content):
            raise InputError(f"the file is {what}")
    return content


def refuse_other_text(start: str) -> None:
    for mark, what in _OTHER_TEXT.items():
        if re.search(mark, start):
            raise InputError(f"the file is {what}")


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"{size:,} bytes are more than the limit of {MAX_FILE_BYTES:,}")


def _unpacked(content: bytes) -> bytes:
    """Unpack gzip data. It is measured first, so that a small file cannot fill the memory."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            while file.read(_PIECE):
                if file.tell() > MAX_FILE_BYTES:
                    raise InputError(
                        f"the file unpacks to more than the limit of {MAX_FILE_BYTES:,} bytes"
                    )
            size = file.tell()
            file.seek(0)
            unpacked = file.read(size)
    except EOFError:
        raise InputError("the gzip data ends early. Is the file cut off?") from None
    except (OSError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error})") from None
    if unpacked.startswith(b"\x1f\x8b"):
        raise InputError("the file is compressed with gzip twice: unpack it once")
    return unpacked
