"""Text files as people and tools save them: gzipped or not, in any usual encoding."""

import codecs
import gzip
import os
import secrets
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO, TypeVar

from ssat_backend.errors import FormulaError

MOST_BYTES = 2**30
# Formulas shrink some tenfold under gzip. Past its first megabytes, a file that has grown far more
# than that is a decompression bomb.
MOST_EXPANSION = 200
EXPANSION_ALLOWANCE = 2**24

_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_REPLACEMENTS = {
    "\r\n": "\n",
    "\r": "\n",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
}

PathLike = str | os.PathLike[str]
_Parsed = TypeVar("_Parsed")


class LineError(FormulaError):
    """A fault at a known place in a text; whoever opened the file adds its name."""

    def __init__(self, text: str, offset: int, cause: object) -> None:
        line = text.count("\n", 0, offset) + 1
        super().__init__(f"line {line}: {cause}")


def parse_file(path: PathLike, parse: Callable[[str], _Parsed]) -> _Parsed:
    """Parse a file's text, and put the file's name in front of any fault."""
    text = read_text(path)
    try:
        return parse(text)
    except LineError as error:
        raise FormulaError(f"{path}, {error}") from None
    except FormulaError as error:
        raise FormulaError(f"{path}: {error}") from None


def read_text(path: PathLike) -> str:
    """The text of a file, with plain spaces and line ends. Gzip is told by content, not by name."""
    with Path(path).open("rb") as file:
        if file.peek(2)[:2] != b"\x1f\x8b":
            data = _read_at_most(file, MOST_BYTES, path)
        else:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            limit = min(MOST_BYTES, EXPANSION_ALLOWANCE + MOST_EXPANSION * size)
            try:
                data = _read_at_most(gzip.GzipFile(fileobj=file), limit, path)
            except (gzip.BadGzipFile, EOFError, zlib.error) as error:
                raise FormulaError(f"{path}: damaged gzip data ({error})") from None
    text = _decode(data)
    if "\0" in text:
        raise FormulaError(f"{path}: not a text file")
    for old, new in _REPLACEMENTS.items():
        text = text.replace(old, new)
    return text.removesuffix("\x1a")  # the end-of-file mark of old editors


def _read_at_most(file: BinaryIO | gzip.GzipFile, limit: int, path: PathLike) -> bytearray:
    data = bytearray()
    while chunk := file.read(_CHUNK):
        data += chunk
        if len(data) > limit:
            remedy = "; if it is genuine, unpack it first" if limit < MOST_BYTES else ""
            raise FormulaError(f"{path}: its text is over the limit of {limit >> 20} MB{remedy}")
    return data


def _decode(data: bytearray) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:  # UTF-16 without its mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("latin-1")


def write_atomically(path: PathLike, text: str | Iterable[str]) -> None:
    """Write the whole text or leave the file as it was. A name that ends in .gz is gzipped."""
    pieces = [text] if isinstance(text, str) else text
    target = Path(path)
    is_gzip = target.suffix.lower() == ".gz"
    if target.exists() and not target.is_file():  # a device or pipe cannot be replaced
        with target.open("wb") as file:
            _write(file, pieces, is_gzip)
        return
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            _write(file, pieces, is_gzip)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _write(file: BinaryIO, pieces: Iterable[str], is_gzip: bool) -> None:
    encoded = (piece.encode(errors="backslashreplace") for piece in pieces)
    if is_gzip:
        # No name and no time in the header: the same text gives the same bytes.
        with gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0) as packed:
            packed.writelines(encoded)
    else:
        file.writelines(encoded)
