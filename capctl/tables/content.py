"""A file's bytes: how many to accept, what format they are, and what text they hold."""

import codecs
import io
import re
import zipfile
from pathlib import Path
from typing import Literal

from capctl.errors import InputError
from capctl.notices import Notices

Format = Literal["parquet", "workbook", "text"]

MOST_WORKBOOK_BYTES = 500_000_000
MOST_RULEBOOK_BYTES = 1_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHERS = {b"%PDF": "a PDF", b"\x1f\x8b": "a gzip archive", b"\x89PNG": "a picture"}
_BINARY = (b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_MARGIN_LINES = 10_000


def too_many_rows(file: str, kind: str, most: int) -> InputError:
    return InputError(f"{file} has more than {most:,} rows, the limit for {kind}.")


def read_bytes(path: Path, file: str, kind: str, most_bytes: int, most_rows: int) -> bytes:
    """Read in pieces, so that a file past a limit is refused without reading the rest."""
    pieces: list[bytes] = []
    size = newlines = 0
    too_large = InputError(f"{file} is over {most_bytes / 1e6:,.0f} MB, the limit for {kind}.")
    try:
        if path.stat().st_size > most_bytes:
            raise too_large
        with path.open("rb") as stream:
            while piece := stream.read(1 << 24):
                pieces.append(piece)
                size += len(piece)
                newlines += 0 if pieces[0].startswith(_BINARY) else piece.count(b"\n")
                if size > most_bytes:
                    raise too_large
                if newlines > most_rows + _MARGIN_LINES:
                    raise too_many_rows(file, kind, most_rows)
    except FileNotFoundError:
        raise InputError(f"{file} does not exist.") from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    return b"".join(pieces)


def format_of(data: bytes, file: str) -> Format:
    """Tell the format by content, since downloads are often misnamed."""
    if data.startswith(b"PAR1"):
        return "parquet"
    if data.startswith(b"PK\x03\x04"):
        _vet_archive(data, file)
    for start, what in _OTHERS.items():
        if data.startswith(start):
            raise InputError(f"{file} is {what}, not a table. Give CSV, Parquet or Excel.")
    return "workbook" if data.startswith(_BINARY) else "text"


def _vet_archive(data: bytes, file: str) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = archive.infolist()
            if sum(part.file_size for part in parts) > MOST_WORKBOOK_BYTES:
                raise InputError(
                    f"{file} unpacks to over {MOST_WORKBOOK_BYTES / 1e6:.0f} MB, the limit for a "
                    "workbook. Save the table as CSV or Parquet."
                )
            if not any(part.filename.startswith(("xl/", "content.xml")) for part in parts):
                raise InputError(f"{file} is a zip archive, not a workbook. Unpack it first.")
            sheets = [archive.read(part) for part in parts if "worksheets/" in part.filename]
    except InputError:
        raise
    except Exception:
        raise InputError(f"{file} is cut off or damaged. Download it again.") from None
    for sheet in sheets:
        # A sheet is held as a full rectangle, which one far-off cell makes enormous.
        if re.search(rb'r="[A-Z]{3}\d', sheet) and re.search(rb'r="[A-Z]*\d{6}', sheet):
            raise InputError(f"{file} has cells far outside any table. Clear them, or save as CSV.")


def decode(data: bytes, file: str, encoding: str | None, notices: Notices) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if marked is None and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked or (error.reason == "unexpected end of data" and len(data) - error.start > 1):
            raise InputError(f"{file} is cut off or damaged at byte {error.start:,}.") from None
        text = _legacy(data, file, encoding, notices)
    text = text.rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{file} is empty.")
    if "\0" in text:
        raise InputError(f"{file} is damaged, or is not CSV, Parquet or Excel.")
    return text


def _legacy(data: bytes, file: str, encoding: str | None, notices: Notices) -> str:
    if encoding is None:
        # Byte by byte, since a file that was edited in two programs may mix both.
        mixed = data.decode("utf-8", "surrogateescape")
        # Western names have an accent here and there. A run of them is another script.
        say = notices.warn if re.search("[\udc80-\udcff]{3}", mixed) else notices.note
        say(f"{file} is not UTF-8, and is read as Windows-1252. If it is not, give --encoding.")
        return mixed.translate(_WINDOWS_1252)
    try:
        return data.decode(encoding)
    except (LookupError, UnicodeError) as error:
        raise InputError(f"{file} cannot be read with --encoding {encoding}: {error}.") from None


def refuse_markup(text: str, file: str) -> None:
    head = text[:2000].lstrip().lower()
    if head.startswith("<") and "urn:schemas-microsoft-com:office:spreadsheet" in head:
        raise InputError(f"{file} is an XML spreadsheet. Open it and save it as xlsx or CSV.")
    if re.match(r"<(?:!|\?xml|html|head|body|table|meta|script|div)", head):
        raise InputError(
            f"{file} is a web page (HTML), not a table. The site may have sent a consent or "
            "error page in place of the download: fetch the file again."
        )
