"""Read a file's bytes within limits, unpack them, and tell their format."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import IO, Any, Literal, NamedTuple, cast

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
    r"(?:\.(?:csv|tsv|txt|dat|parquet|parq|pq|feather|arrow|xls[xmb]?|ods|sdc|json|zip|gz|bz2|xz))+$",
    re.IGNORECASE,
)
_HIDDEN = re.compile(r"[._]|~\$|(?:desktop\.ini|thumbs\.db|icon\r|.*zone\.identifier)\Z", re.I)
# A web page that is saved as one file, with its pictures: by Safari, and by Chrome or Edge.
_SAFARI, _MHTML = b"bplist00", (b"From: <Saved by", b"MIME-Version:")
_NO_MEMORY = re.compile("bad_alloc|alloc of size|allocate memory|launch worker thread")
# Room for the titles, footers and empty lines around a table's rows.
_MARGIN_LINES = 10_000
# A day's prices for every US stock, with six fields each, take under half of this. Lines are
# measured in whole pieces, so one that is up to two pieces longer may pass.
_MOST_LINE_BYTES = 4_000_000
# Real tables pack to between a half and a fiftieth of their size. Small ones may pack to any size.
_MOST_SWELLING, _FREE_BYTES = 200, 5_000_000
_PIECE_BYTES = 1 << 18


class Limits(NamedTuple):
    """The largest file that is read as one kind of input."""

    kind: str
    most_bytes: int
    most_rows: int


def too_many_rows(file: str, kind: str, most: int) -> InputError:
    return InputError(f"{file} has more than {most:,} rows, the limit for {kind}.")


def _too_large(file: str, limits: Limits) -> InputError:
    size = f"{limits.most_bytes / 1e6:,.0f} MB"
    return InputError(f"{file} is over {size}, the limit for {limits.kind}.")


def refuse_swollen(size: int, packed_size: int, file: str) -> None:
    """Raise an error if a file unpacks to far more than a real table of its packed size would."""
    if size > max(_FREE_BYTES, _MOST_SWELLING * packed_size):
        raise InputError(
            f"{file} unpacks to over {_MOST_SWELLING} times its size, the limit for a packed file. "
            "If it is a real table, give it as a plain CSV file."
        )


@contextmanager
def enough_memory(file: str) -> Iterator[None]:
    """Turn a lack of memory into an error that names the file."""
    try:
        yield
    except MemoryError:
        raise InputError(f"There is not enough memory to read {file}.") from None


@contextmanager
def undamaged(message: str) -> Iterator[None]:
    """Turn any error that a library raises on a file into `message`, except a lack of memory."""
    try:
        yield
    except (InputError, MemoryError, ImportError, KeyboardInterrupt):
        raise
    except BaseException as error:  # A Rust library's panics are not Exceptions.
        if _NO_MEMORY.search(str(error)):
            raise MemoryError from None
        raise InputError(message) from None


def stem_of(name: str) -> str:
    """Return a file's name without its folders, and without suffixes such as .csv.gz."""
    return _TABLE_NAME.sub("", PurePath(name).name)


def is_hidden(path: PurePath) -> bool:
    """Return whether a path is a system's or a program's own, such as .DS_Store or ~$a.xlsx."""
    return any(map(_HIDDEN.match, path.parts))


def is_table_name(path: PurePath) -> bool:
    """Return whether a file has the suffix of a table, and is no manifest or README."""
    stem = stem_of(path.name)
    return stem != path.name and not stem.lower().endswith((".manifest", "readme"))


def _is_container(start: bytes) -> bool:
    return start.startswith((*_FORMATS, _SAFARI, *_MHTML)) or bool(_packer(start))


def _is_lines(start: bytes) -> bool:
    """Return whether a file that starts so has a line per row. JSON and markup need not."""
    if _is_container(start):
        return False
    # Byte-order marks, and the zeros of UTF-16, may come before the first character.
    text = start[:1000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    return not re.match(rb'\{|\[\s*[{\["]|<(?!\w+>[,;\t|])', text)


def _read(stream: IO[bytes], file: str, limits: Limits, packed_size: int | None = None) -> bytes:
    """Read in pieces, so that a file past a limit is refused without reading the rest.

    `packed_size` is the size of the archive, if the stream unpacks one.
    """
    called = file if packed_size is None else f"{file}, once unpacked,"
    whole, lines, line_bytes, is_lines = io.BytesIO(), 0, 0, False
    while piece := stream.read(_PIECE_BYTES):
        if not whole.tell():
            is_lines = _is_lines(piece)
        whole.write(piece)
        if whole.tell() > limits.most_bytes:
            raise _too_large(called, limits)
        if is_lines:
            ends = piece.count(b"\n") or piece.count(b"\r")
            lines += ends
            line_bytes = 0 if ends else line_bytes + len(piece)
        if lines > limits.most_rows + _MARGIN_LINES:
            raise too_many_rows(called, limits.kind, limits.most_rows)
        if line_bytes > _MOST_LINE_BYTES:
            raise InputError(
                f"{called} has a line of over {_MOST_LINE_BYTES / 1e6:.0f} MB, the limit for one "
                f"line. It is line {lines + 1:,}."
            )
        if packed_size is not None:
            refuse_swollen(whole.tell(), packed_size, file)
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
        return _read(stream, file, limits, len(data))


def _page_within(data: bytes, file: str) -> bytes:
    """Return the page in a browser's web archive, or else the data itself."""
    with undamaged(f"{file} is no whole web archive. Save the page again, as HTML."):
        if data.startswith(_SAFARI):
            import plistlib

            return bytes(plistlib.loads(data)["WebMainResource"]["WebResourceData"])
        if data.startswith(_MHTML):
            import email

            parts = email.message_from_bytes(data).walk()
            page = next(each for each in parts if each.get_content_type() == "text/html")
            return cast("bytes", page.get_payload(decode=True))
    return data


def _is_workbook(names: list[str]) -> bool:
    return any(name.startswith(("xl/", "content.xml")) for name in names)


def unpacked(data: bytes, file: str, limits: Limits) -> Iterator[tuple[str, bytes]]:
    """Yield the name and bytes of each table in an archive, or else of the file itself."""
    packed_size, data = len(data), _decompressed(data, file, limits)
    if not data.startswith(_ZIP):
        yield file, _page_within(data, file)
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
            if archive.getinfo(name).compress_type != zipfile.ZIP_DEFLATED:
                # By any other method, zipfile unpacks more than it is asked for.
                refuse_swollen(archive.getinfo(name).file_size, packed_size, file)
            part = _read(stream, file, limits, packed_size)
        part = _decompressed(part, f"{file}/{name}", limits)
        if (size := size + len(part)) > limits.most_bytes:
            raise _too_large(f"{file}, once unpacked,", limits)
        refuse_swollen(size, packed_size, file)
        yield f"{file}/{name}", part


def unread_format(file: str, what: str) -> InputError:
    return InputError(f"{file} is {what}, which capctl does not read. Give CSV, Parquet or Excel.")


def format_of(data: bytes, file: str) -> Format:
    """Return the format that the bytes show. The name is not used, since it is often wrong."""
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


def is_plain_lines(start: bytes) -> bool:
    """Whether a file that begins like this is text, and is not packed."""
    is_wide = start[:2] in (b"\xff\xfe", b"\xfe\xff")
    known = _is_container(start) or start.startswith(b"%PDF")
    return not known and (is_wide or b"\0" not in start)


def may_hold_a_table(start: bytes) -> bool:
    """Whether a file that begins like this is of a format that tables come in."""
    return is_plain_lines(start) or _is_container(start)
