"""Compressed files, unpacked to a temporary folder within a limit on their size."""

import bz2
import contextlib
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from kinweight.batch.files.text import check_readable
from kinweight.model.shared.errors import InputError, shown

MOST_TABLE_BYTES = 2_000_000_000
# Real tables shrink about tenfold, so these two stop a file of padding long before the limit above would.
ALWAYS_UNPACKED_BYTES, MOST_SHRINKAGE = 200_000_000, 100
ZIP = b"PK\x03\x04"

_STREAMS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_OF_WORKBOOKS = {"[Content_Types].xml", "mimetype"}
NOT_DATA = re.compile(
    r"(?i)__macosx|/\.|metadata|readme|codebook|licen[sc]e|\.(pdf|md|json|html?|docx?|do|sas|toml|py|png)$"
)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MOST_LAYERS = 2


def first_bytes(path: Path) -> bytes:
    """Nothing for a pipe, which can be read only once."""
    if not path.is_file():
        return b""
    with path.open("rb") as file:
        return file.read(64)


@contextlib.contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or what it holds if it is gzip, bzip2, xz or a zip of one table."""
    check_readable(path, MOST_TABLE_BYTES)
    packed_size = path.stat().st_size
    with contextlib.ExitStack() as stack:
        for layer in range(_MOST_LAYERS + 1):
            try:
                packed = stack.enter_context(path.open("rb")) if path.is_file() else None
                source, name = _opened(path, packed, packed_size, stack)
                if source is None or packed is None:
                    break
                if layer == _MOST_LAYERS:
                    raise InputError("it is compressed several times over. Unpack it first.")
                path = (
                    Path(stack.enter_context(tempfile.TemporaryDirectory()))
                    / f"table{PurePosixPath(name).suffix}"
                )
                with path.open("wb") as copy:
                    while block := source.read(1 << 22):
                        _check_size(copy.tell() + len(block), min(packed.tell(), packed_size))
                        copy.write(block)
            except InputError:
                raise
            except _DAMAGE as error:
                raise InputError(f"cannot be unpacked: {error}.") from None
        yield path


def _opened(
    path: Path, packed: BinaryIO | None, packed_size: int, stack: contextlib.ExitStack
) -> tuple[Any, str]:
    start = first_bytes(path)
    for mark, opener in _STREAMS.items():
        if start.startswith(mark):
            return stack.enter_context(opener(packed)), path.stem
    if packed is None or not start.startswith(ZIP):
        return None, ""
    archive = stack.enter_context(zipfile.ZipFile(packed))
    _check_size(sum(member.file_size for member in archive.infolist()), packed_size)
    if _OF_WORKBOOKS & set(archive.namelist()):
        return None, ""
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    tables = [name for name in files if not NOT_DATA.search("/" + name)] or files
    if len(tables) != 1:
        listed = ", ".join(map(shown, tables[:5])) or "nothing"
        raise InputError(f"this zip holds {listed}. Unpack it, and name the files that you mean.")
    return stack.enter_context(archive.open(tables[0])), tables[0]


def _check_size(size: int, packed_size: int) -> None:
    limit = min(MOST_TABLE_BYTES, max(ALWAYS_UNPACKED_BYTES, MOST_SHRINKAGE * packed_size))
    if size > limit:
        raise InputError(
            f"it unpacks to over {limit // 10**6:,} MB. Allowed: {ALWAYS_UNPACKED_BYTES // 10**6} MB, or "
            f"{MOST_SHRINKAGE} times the packed size up to {MOST_TABLE_BYTES // 10**6:,} MB."
        )
