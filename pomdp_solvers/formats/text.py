"""Reads text however it was saved, within size limits, and writes it atomically."""

import codecs
import gzip
import os
import re
import secrets
import zlib
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import IO

from pomdp_solvers.errors import PomdpError

PathLike = str | os.PathLike[str]

MAX_BYTES = 2**30
# A gzip file may unpack to this allowance plus a multiple of what has been read of it. Real
# models pack about 15 to 1, and a bomb up to 1000 to 1.
GZIP_ALLOWANCE = 64 * 2**20
GZIP_RATIO = 50
TEXT_BEFORE_JSON = "JSON allows no comment or code fence: remove what stands before the first {"
_CHUNK = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class _CountingReader:
    """Counts the bytes taken from a file, which may be a pipe."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.count = 0

    def read(self, size: int = -1) -> bytes:
        data = self._file.read(size)
        self.count += len(data)
        return data

    def seek(self, offset: int) -> int:
        return self._file.seek(offset)


def read_bytes(path: PathLike) -> bytes:
    """A file's contents, unpacked if they are gzipped, whatever its name."""
    with Path(path).open("rb") as file:
        is_packed = file.peek(2)[:2] == b"\x1f\x8b"
        if is_packed and file.seekable():
            for _ in _chunks(file, path, is_packed):
                pass  # a dry run refuses a bomb sooner than filling memory with it does
            file.seek(0)
        return b"".join(_chunks(file, path, is_packed))


def _chunks(file: IO[bytes], path: PathLike, is_packed: bool) -> Iterator[bytes]:
    too_large = f"{path}: the file is larger than the limit of {MAX_BYTES >> 20:,} MB"
    if os.fstat(file.fileno()).st_size > MAX_BYTES:
        raise PomdpError(too_large)
    packed, size = _CountingReader(file), 0
    source = gzip.GzipFile(fileobj=packed) if is_packed else packed
    try:
        while chunk := source.read(_CHUNK):
            size += len(chunk)
            if size > MAX_BYTES:
                raise PomdpError(too_large)
            if size > GZIP_ALLOWANCE + GZIP_RATIO * packed.count:
                raise PomdpError(
                    f"{path}: it unpacks past the limit of {GZIP_ALLOWANCE >> 20} MB plus "
                    f"{GZIP_RATIO} times its size; if you trust it, unpack it first"
                )
            yield chunk
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise PomdpError(f"{path}: the gzip data is damaged or cut short ({error})") from None


def read_text(path: PathLike) -> str:
    """A file's text, with plain newlines: from UTF-8, UTF-16 or UTF-32, or else Latin-1."""
    data = read_bytes(path)
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise PomdpError(f"{path}: the file is not valid {encoding} ({error.reason})") from None
        text = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    if "\0" in text:
        raise PomdpError(f"{path}: this is not a text file")
    # Byte-order marks turn up inside files that were joined, and Ctrl-Z ends DOS files.
    text = text.replace("\ufeff", "").replace("\u200b", "").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def holds_json(text: str) -> bool:
    """Whether a line near the top opens a JSON object, whatever stands above it."""
    return re.search(r'^\{\s*"', text[:2000], re.MULTILINE) is not None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 4 and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return "utf-8"


def _decode_legacy(data: bytes) -> str:
    try:
        return data.decode("cp1252")  # Latin-1 as Windows extends it
    except UnicodeDecodeError:
        return data.decode("latin-1")


def write_atomically(path: PathLike, text: str | Iterable[str | bytes]) -> None:
    """Write UTF-8 or bytes, gzipped if the name ends in .gz. A failure leaves any old file."""
    pieces = [text] if isinstance(text, str) else text
    is_packed = Path(path).suffix.lower() == ".gz"
    if Path(path).exists() and not Path(path).is_file():  # a pipe or device cannot be replaced
        _write(Path(path), pieces, is_packed)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        _write(draft, pieces, is_packed)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def _write(path: Path, pieces: Iterable[str | bytes], is_packed: bool) -> None:
    with (
        path.open("wb") as file,
        # Without a name or a time in its header, the same text packs to the same bytes.
        gzip.GzipFile("", "wb", 6, file, mtime=0) if is_packed else nullcontext(file) as sink,
    ):
        for piece in pieces:
            sink.write(piece.encode() if isinstance(piece, str) else piece)
