"""Decodes text files as people really save them, and finds the table in one."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from cellmodel.errors import InputError
from cellmodel.units import format_size

MAX_TEXT_BYTES = 10**9  # for files that are read whole
SAMPLE_BYTES = 1 << 16
TITLE_LINES = 200  # how far down a header may stand
SEPARATORS = ("\t", ";", ",", "|", " ")  # a space stands for any run of blanks

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


def open_file(path: Path | str) -> BinaryIO:
    try:
        return open(path, "rb")
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file in it.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be opened: {getattr(error, 'strerror', error)}.") from None


def read_text(path: Path | str, notes: list[str] | None = None) -> str:
    """A file's text, with "\\n" between lines. If its code page had to be guessed, `notes` is told."""
    with open_file(path) as file:
        if (size := Path(path).stat().st_size) > MAX_TEXT_BYTES:
            raise InputError(f"{path} has {format_size(size)}, and the limit is {format_size(MAX_TEXT_BYTES)}.")
        data = file.read(MAX_TEXT_BYTES)
    encoding = unicode_encoding(data[:SAMPLE_BYTES])
    if encoding is None:
        raise not_text(path, data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise broken_encoding(path, encoding) from None
        encoding = code_page(data)
        text = decode_guessed(data, encoding)
        if notes is not None:
            notes.append(code_page_note(path, encoding))
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if not text.strip():
        raise empty_file(path)
    return text


def unicode_encoding(head: bytes) -> str | None:
    """The codec for a file that starts so, or None if it is binary. "utf-8" also stands for any code page."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if len(_CONTROLS.findall(head)) <= len(head) // 100:
        return "utf-8"
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        text = codecs.getincrementaldecoder(encoding)("replace").decode(head)
        plain = text.encode("ascii", "ignore")
        if len(plain) > len(text) / 2 and not _CONTROLS.search(plain):
            return encoding
    return None


def code_page(data: bytes) -> str:
    """A guess at the code page of text that is not UTF-8."""
    # Accents in Western text stand among plain letters, and are too few for statistics to tell code pages apart.
    runs = re.findall(rb"[\x80-\xff]+", data)
    foreign, stray = sum(map(len, runs)), len(data) - len(data.decode(errors="ignore").encode())
    if foreign < 2 * len(runs) or 4 * stray < foreign:
        return "cp1252"
    from charset_normalizer import from_bytes

    common = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874"]
    lines = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(lines[:SAMPLE_BYTES], cp_isolation=common).best()
    return best.encoding if best else "cp1252"


def decode_guessed(data: bytes, page: str) -> str:
    """Western text is often UTF-8 with some bytes from another editor, so whatever is valid UTF-8 stays so."""
    data = data.replace(codecs.BOM_UTF8, b"")
    return data.decode(errors="cellcache-cp1252") if page == "cp1252" else data.decode(page, "backslashreplace")


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "backslashreplace"), error.end


codecs.register_error("cellcache-cp1252", _as_cp1252)


def code_page_note(path: Path | str, encoding: str) -> str:
    return f"{Path(path).name} is not UTF-8, and was read as {encoding}. If names look wrong, save it as UTF-8."


def empty_file(path: Path | str) -> InputError:
    return InputError(f"{path} is empty. Check that it was saved or copied in full.")


def broken_encoding(path: Path | str, encoding: str) -> InputError:
    return InputError(f"{path} starts as {encoding.upper()}, but is cut off or damaged. Save it again as UTF-8.")


def not_text(path: Path | str, head: bytes) -> InputError:
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return InputError(f"{path} is a workbook or a zip archive. Save the sheet as CSV, or unpack the archive.")
    return InputError(f"{path} is not a text file. Check that it is the file you meant, and save it as UTF-8.")


def column_key(name: str) -> str:
    """A column's name without case, punctuation or a bracketed remark: "File_Size (bytes)" gives "filesize"."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", unicodedata.normalize("NFKC", name))
    return "".join(filter(str.isalnum, bare.casefold()))


def unit_in(name: str) -> str:
    """The unit of a column named like "cache (GB)", or ""."""
    found = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$", unicodedata.normalize("NFKC", name))
    return found[1].strip() if found else ""


def words_in(name: str) -> list[str]:
    """ "siteLat_deg" gives site, lat and deg."""
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def split_line(line: str, separator: str) -> list[str]:
    """The trimmed fields of one line."""
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        fields = line.split(separator)
    return [field.strip() for field in fields]


@dataclass(frozen=True)
class Header:
    line: int  # counted from 1
    separator: str
    names: list[str]


def find_header(lines: Sequence[str], score: Callable[[list[str]], int]) -> Header | None:
    """The first of the top lines whose fields `score` highest, and above 0. What stands above it is a title."""
    best, best_score = None, 0
    for separators in (SEPARATORS[:-1], SEPARATORS[-1:]):  # blanks come last, since any title splits at them
        for number, line in enumerate(lines[:TITLE_LINES], 1):
            for separator in separators:
                names = split_line(line, separator)
                # A remark or a title may mention columns too, but the rows below it have another shape.
                if (points := score(names)) > best_score and _fits(names, lines[number : number + 20], separator):
                    best, best_score = Header(number, separator, names), points
    return best


def _fits(names: list[str], below: Sequence[str], separator: str) -> bool:
    rows = [fields for line in below if any(fields := split_line(line, separator)) and not line.startswith("#")]
    return len(names) == 1 or not rows or any(len(fields) > 1 for fields in rows)


def table_rows(text: str, header: Header) -> Iterable[tuple[int, list[str]]]:
    """The line number and trimmed fields of each row below the header that is not empty, padded to its width."""
    body = "".join(text.split("\n", header.line)[header.line :])
    if header.separator == " ":
        body = "\n".join(line.strip() for line in body.replace("\t", " ").split("\n"))
    reader = csv.reader(io.StringIO(body), delimiter=header.separator, skipinitialspace=True)
    line = header.line + 1
    try:
        for row in reader:
            if any(fields := [field.strip() for field in row]) and fields != header.names:
                yield line, fields + [""] * (len(header.names) - len(fields))
            line = header.line + reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {line} opens a quote that is never closed. Close or remove it.") from None


def parse_decimal(text: str) -> float | None:
    """A number with a decimal point or comma, or None. For columns too small for thousands, such as degrees."""
    plain = text.strip().replace("\u2212", "-").replace(",", ".")
    return float(plain) if _NUMBER.fullmatch(plain) else None
