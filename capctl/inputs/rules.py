"""The user's own rulebook."""

import hashlib
from pathlib import Path

from capctl.notices import Notices
from capctl.rulebook.loader import parse
from capctl.rulebook.model import Rulebook
from capctl.tables.content import MOST_RULEBOOK_BYTES, Limits, read_bytes
from capctl.tables.encoding import as_utf8


def read_rulebook(path: Path, notices: Notices) -> tuple[Rulebook, str]:
    """The rulebook, and its file's SHA-256."""
    limits = Limits("a rulebook", MOST_RULEBOOK_BYTES, MOST_RULEBOOK_BYTES)
    data = read_bytes(path, str(path), limits)
    text = as_utf8(data, str(path), None, notices).decode()
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return parse(text, Rulebook, str(path)), hashlib.sha256(data).hexdigest()
