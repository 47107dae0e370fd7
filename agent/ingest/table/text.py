"""From bytes to rows of cells: encodings, line ends and quotes."""

import codecs
import csv
import io
import re
import shutil
import tempfile
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

from ....config.encoding import unicode_encoding
from .request import TableError

MAX_LINE = 1_000_000  # Characters.
SPACES = " "  # As a delimiter: any run of spaces and tabs.

_SNIFFED_BYTES = 65536
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "big5")
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the table as CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it from zcat to /dev/stdin",
    b"PAR1": "a Parquet file; save the table as CSV",
}

Row = tuple[int, list[str]]  # The line's number, and its cells.


def open_text(path: Path, names: Sequence[str]) -> io.TextIOWrapper:
    """The file as text that can be read more than once. `names` are expected in it."""
    file: BinaryIO = path.open("rb")
    try:
        if not file.seekable():
            with file as pipe:
                file = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the wrapper
                shutil.copyfileobj(pipe, file)
            file.seek(0)
        encoding = _encoding(file.read(_SNIFFED_BYTES), names)
    except BaseException:
        file.close()
        raise
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors="replace", newline="")


def _encoding(start: bytes, names: Sequence[str]) -> str:
    for signature, description in _OTHER_FORMATS.items():
        if start.startswith(signature):
            raise TableError(f"the file is {description}")
    encoding = unicode_encoding(start)
    if encoding != "utf-8":
        return encoding
    try:
        codecs.getincrementaldecoder(encoding)().decode(start)
    except UnicodeDecodeError:
        if b"\0" in start:
            raise TableError("the file is not text; save the table as CSV") from None
        # Digits are the same in every code page, so the right one is that which spells the names.
        for candidate in (_CODE_PAGES[0], encoding, *_CODE_PAGES[1:]):
            text = folded(start.decode(candidate, "replace"))
            if all(folded(name) in text for name in names):
                return candidate
        return _CODE_PAGES[0]
    return encoding


def folded(name: str) -> str:
    """Without the differences that people do not mean: case, spacing, how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def read_lines(file: io.TextIOWrapper) -> Iterator[str]:
    """Every line from the start, ending in whatever it ends in."""
    file.seek(0)
    ended_in_return = False
    while line := file.readline(MAX_LINE):
        if len(line) == MAX_LINE:
            raise TableError(f"a line is longer than {MAX_LINE:,} characters; is this a table?")
        # Python's csv module on Windows is known for ending one line with CR CR LF.
        if not (ended_in_return and line == "\r\n"):
            yield line
        ended_in_return = line[-1] == "\r"


def split_rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from enumerate(map(_split_on_spaces, lines), 1)
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallowed_rows(cells, delimiter):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise TableError(f"line {number}: a quote is never closed, or a cell is huge") from None


def _split_on_spaces(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _swallowed_rows(cells: list[str], delimiter: str) -> bool:
    """A quoted note may span lines, but not lines that are rows of numbers themselves."""
    row_of_numbers = rf"[\r\n]\s*[-+]?\d[^\r\n]*{re.escape(delimiter)}\s*[-+]?\d"
    return any(re.search(row_of_numbers, cell) for cell in cells)
