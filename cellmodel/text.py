"""Decodes text files as people really save them."""

import codecs
import re
from pathlib import Path
from typing import BinaryIO

from cellmodel.errors import InputError
from cellmodel.units import format_size

MAX_TEXT_BYTES = 10**9  # for files that are read whole
SAMPLE_BYTES = 1 << 16

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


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
