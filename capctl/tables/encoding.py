"""Convert text in any encoding to UTF-8. It stays as bytes, to save memory."""

import codecs
import re
from collections.abc import Iterator

from capctl.errors import InputError
from capctl.notices import Notices

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_NOT_ASCII = re.compile("[^\x00-\x7f]+")
# Western names have an accent here and there. More in a row are the letters of another script.
_MOST_ACCENTS = 2


def pieces(data: bytes, size: int = 1 << 20, start: int = 0) -> Iterator[tuple[int, bytes]]:
    """Yield pieces of about `size` bytes that end at the end of a line, each with its offset."""
    while start < len(data):
        end = data.find(b"\n", start + size) + 1 or len(data)
        yield start, data[start:end]
        start = end


def as_utf8(data: bytes, file: str, encoding: str | None, notices: Notices) -> bytes:
    """Return the text as UTF-8 with no byte-order mark. `encoding` serves if it is not Unicode."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head, offset = data[:400], 0
    if marked is None and head.count(0) > len(head) / 3:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if marked in (None, "utf-8"):
            for offset, piece in pieces(data):  # noqa: B007
                piece.decode()
        else:
            data = data.decode(marked).encode()
    except UnicodeDecodeError as error:
        unended = error.reason == "unexpected end of data" and error.end - error.start > 1
        if marked or unended:
            place = offset + error.start
            raise InputError(f"{file} is cut off or damaged at byte {place:,}.") from None
        data = _legacy(data, file, encoding, notices)
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    data = data.rstrip(b"\x1a")
    if not data or data.isspace():
        raise InputError(f"{file} is empty.")
    if b"\0" in data:
        raise InputError(f"{file} is damaged, or is not CSV, Parquet or Excel.")
    return data


def _legacy(data: bytes, file: str, encoding: str | None, notices: Notices) -> bytes:
    """Convert text that is not Unicode, from `encoding` or else from Windows-1252."""
    if encoding is not None:
        try:
            return data.decode(encoding).encode()
        except (LookupError, UnicodeError) as error:
            message = f"{file} cannot be read with --encoding {encoding}: {error}."
            raise InputError(message) from None
    longest, mended = 0, bytearray()

    def western(run: re.Match[str]) -> str:
        nonlocal longest
        text = run[0].translate(_WINDOWS_1252)
        # Some bytes of another script happen to be valid UTF-8, so the whole run is counted.
        if text != run[0]:
            longest = max(longest, len(text))
        return text

    # Byte by byte, since a file that was edited in two programs may mix both.
    for _, piece in pieces(data):
        if not piece.isascii():
            piece = _NOT_ASCII.sub(western, piece.decode("utf-8", "surrogateescape")).encode()
        mended += piece
    said = "is not UTF-8, so it is read as Windows-1252. For another, give --encoding."
    if longest > _MOST_ACCENTS:
        notices.warn("encoding", said, file=file)
    else:
        notices.note(said, file=file)
    return bytes(mended)
