"""A file's bytes: how many to accept, what they unpack to, and what format they are."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any, Literal, NamedTuple

from capctl.errors import InputError

Format = Literal["parquet", "feather", "xlsx", "xls", "text"]

MOST_WORKBOOK_BYTES = 500_000_000
MOST_RULEBOOK_BYTES = 1_000_000
_ZIP = b"PK\x03\x04"
_FORMATS: dict[bytes, Format] = {
    b"PAR1": "parquet",
    b"ARROW1": "feather",
    b"FEA1": "feather",
    _ZIP: "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
}
_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh\d(?:1AY|\x17rE)": "bz2", rb"\xfd7zXZ": "lzma"}
_OTHERS = {
    rb"%PDF": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\{\\rtf": "an RTF document",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb".{257}ustar[\0 ]": "a tar archive",
    rb"SQLite format 3\0": "an SQLite database",
    rb".{8}DUCK[\0-\x7f]\0": "a DuckDB database",
    rb"\x89HDF": "an HDF5 file",
    rb"\x80[\x02-\x05][\x95c}\]]": "a Python pickle",
    rb"\x93NUMPY": "a NumPy array",
    rb"Obj\x01": "an Avro file",
    rb"<stata_dta>": "a Stata file",
}
_ZIPPED_OTHERS = {
    "word/": "a Word document",
    "ppt/": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}
_TABLE_NAME = re.compile(
    r"(?:\.(?:csv|tsv|txt|dat|parquet|parq|pq|feather|arrow|xls[xm]?|ods|sdc|json|zip|gz|bz2|xz))+$",
    re.IGNORECASE,
)
_NO_MEMORY = re.compile("bad_alloc|alloc of size|allocate memory|launch worker thread")
_MARGIN_LINES = 10_000


class Limits(NamedTuple):
    kind: str
    most_bytes: int
    most_rows: int


def too_many_rows(file: str, kind: str, most: int) -> InputError:
    return InputError(f"{file} has more than {most:,} rows, the limit for {kind}.")


def _too_large(file: str, limits: Limits) -> InputError:
    size = f"{limits.most_bytes / 1e6:,.0f} MB"
    return InputError(f"{file} is over {size}, the limit for {limits.kind}.")


@contextmanager
def enough_memory(file: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(f"There is not enough memory to read {file}.") from None


@contextmanager
def undamaged(message: str) -> Iterator[None]:
    """Whatever a library raises on a file is the file's fault, but for a lack of memory."""
    try:
        yield
    except (InputError, MemoryError, ImportError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A Rust library's panics are not Exceptions.
        if _NO_MEMORY.search(str(error)):
            raise MemoryError from None
        raise InputError(message) from None


def stem_of(name: str) -> str:
    """A file's name less its folders and the suffixes of tables and archives."""
    return _TABLE_NAME.sub("", PurePath(name).name)


def is_hidden(path: PurePath) -> bool:
    """What a system or a program leaves beside the files that a person means."""
    return any(part.startswith((".", "_", "~$")) for part in path.parts)


def is_table_name(path: PurePath) -> bool:
    stem = stem_of(path.name)
    return stem != path.name and not stem.lower().endswith((".manifest", "readme"))


def _read(stream: IO[bytes], file: str, limits: Limits) -> bytes:
    """Read in pieces, so that a file past a limit is refused without reading the rest."""
    whole, newlines, is_text = io.BytesIO(), 0, None
    while piece := stream.read(1 << 20):
        if is_text is None:
            is_text = not (piece.startswith(tuple(_FORMATS)) or _packer(piece))
            is_text &= b"<?xml" not in piece[:20]
        whole.write(piece)
        newlines += piece.count(b"\n") if is_text else 0
        if whole.tell() > limits.most_bytes:
            raise _too_large(file, limits)
        if newlines > limits.most_rows + _MARGIN_LINES:
            raise too_many_rows(file, limits.kind, limits.most_rows)
    return whole.getvalue()


def read_bytes(path: Path, file: str, limits: Limits) -> bytes:
    try:
        if path.stat().st_size > limits.most_bytes:
            raise _too_large(file, limits)
        with path.open("rb") as stream:
            return _read(stream, file, limits)
    except FileNotFoundError:
        raise InputError(f"{file} does not exist.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None


def _packer(data: bytes) -> str | None:
    return next((module for start, module in _PACKERS.items() if re.match(start, data)), None)


def _damaged(file: str) -> Any:
    return undamaged(f"{file} is cut off, damaged or locked. Download it again.")


def _decompressed(data: bytes, file: str, limits: Limits) -> bytes:
    if (packer := _packer(data)) is None:
        return data
    with _damaged(file), __import__(packer).open(io.BytesIO(data)) as stream:
        return _read(stream, f"{file}, once unpacked,", limits)


def _is_workbook(names: list[str]) -> bool:
    return any(name.startswith(("xl/", "content.xml")) for name in names)


def unpacked(data: bytes, file: str, limits: Limits) -> Iterator[tuple[str, bytes]]:
    """The file itself, or each table in an archive, with what to call it."""
    data = _decompressed(data, file, limits)
    if not data.startswith(_ZIP):
        yield file, data
        return
    with _damaged(file):
        archive = zipfile.ZipFile(io.BytesIO(data))
    names = sorted(name for name in archive.namelist() if not name.endswith("/"))
    if _is_workbook(names):
        yield file, data
        return
    for start, what in _ZIPPED_OTHERS.items():
        if any(name.startswith(start) for name in names):
            raise unread_format(file, what)
    names = [name for name in names if not is_hidden(PurePath(name))]
    tables = [name for name in names if len(names) == 1 or is_table_name(PurePath(name))]
    if not tables:
        raise InputError(f"{file} is a zip archive with no table in it.")
    size = 0
    for name in tables:
        with _damaged(file), archive.open(name) as stream:
            part = _read(stream, f"{file}, once unpacked,", limits)
        part = _decompressed(part, f"{file}/{name}", limits)
        if (size := size + len(part)) > limits.most_bytes:
            raise _too_large(f"{file}, once unpacked,", limits)
        yield f"{file}/{name}", part


def unread_format(file: str, what: str) -> InputError:
    return InputError(f"{file} is {what}, which capctl does not read. Give CSV, Parquet or Excel.")


def format_of(data: bytes, file: str) -> Format:
    """Tell the format by content, since downloads are often misnamed."""
    for start, what in _OTHERS.items():
        if re.match(start, data, re.DOTALL):
            raise unread_format(file, what)
    nested = _packer(data) is not None
    if data.startswith(_ZIP):
        with _damaged(file):
            nested = not _is_workbook(zipfile.ZipFile(io.BytesIO(data)).namelist())
    if nested:
        raise InputError(f"{file} is an archive within an archive. Unpack it first.")
    return next((kind for start, kind in _FORMATS.items() if data.startswith(start)), "text")
